"""The codes of notes on books."""

from varzoo.notes.severity import Code

_STATEMENT = {
    "total-mismatch": Code(
        "serious",
        "holdings",
        "The lines do not add up to the statement's total. It is routine under 0.5% of that total.",
    ),
    "value-mismatch": Code(
        "serious", "holdings", "A line's quantity times its price is far from its stated value."
    ),
    "statement-date-differs": Code(
        "caution", "holdings", "The statement fits the prices of another day than the valuation's."
    ),
    "repeated-lines": Code(
        "caution", "holdings", "Lines of the same asset and size are added, but may be one twice."
    ),
    "lots-added": Code("info", "holdings", "Several lots of one asset are added together."),
    "taken-as-cash": Code(
        "caution",
        "holdings",
        "A line is taken as cash, with no market risk. It is routine for a sweep or money fund.",
    ),
    "worthless-line": Code(
        "caution", "holdings", "A line with no prices and no stated value is left out."
    ),
    "proxy-used": Code(
        "caution", "holdings", "A line moves as its proxy does, so its specific risk is left out."
    ),
    "quote-convention-inferred": Code(
        "info", "holdings", "The stated values show that prices are per 100 or in other units."
    ),
    "quote-convention-assumed": Code(
        "caution", "holdings", "The unit of prices or values, such as pence, may be misread."
    ),
    "currency-guessed": Code(
        "caution", "holdings", "The currency of a price, an amount or the curve is a guess."
    ),
    "currency-implied": Code(
        "info", "holdings", "A currency follows from a ticker's ending, or the book's is USD."
    ),
    "net-value-assumed": Code(
        "caution", "holdings", "The holdings are weights with no net value, so amounts are per 100."
    ),
    "weights-remainder": Code(
        "caution", "holdings", "The weights do not sum to 100%, and the rest counts as cash."
    ),
}

_PRICES = {
    "valued-on-earlier-day": Code(
        "serious", "prices", "The prices end early, so the answer is for an earlier day."
    ),
    "stale-last-price": Code(
        "serious",
        "prices",
        "A line is valued at a stale price or rate. It is a caution under 5% of gross exposure.",
    ),
    "price-carried-forward": Code(
        "info",
        "prices",
        "A last price is a day old, as after a holiday. It is a caution if a few days old.",
    ),
    "adjusted-close-only": Code(
        "caution", "prices", "A past day is valued at an adjusted close, for want of the raw one."
    ),
    "history-backfilled": Code(
        "caution",
        "prices",
        "Missing returns are estimated from other lines. It is routine under 1% of the history.",
    ),
    "seldom-priced": Code(
        "caution", "prices", "A line is often unpriced, which distorts volatility and correlation."
    ),
    "dates-misaligned": Code(
        "serious", "prices", "Some prices seem to be dated a day off, which hides correlation."
    ),
    "asynchronous-closes": Code(
        "caution", "prices", "The markets close at different hours, so they look less correlated."
    ),
}

_INSTRUMENTS = {
    "pricing-method": Code(
        "info", "book", "It says how options are priced or settled, or how the curve was read."
    ),
    "multiplier-assumed": Code(
        "info", "options", "A listed US option is taken to be for the usual 100 units."
    ),
    "implied-volatility-modelled": Code(
        "caution", "options", "Moves in implied volatility are estimated from the underlying's."
    ),
    "unusual-implied-volatility": Code(
        "caution", "options", "An option's price implies a volatility far from its underlying's."
    ),
    "option-event-risk": Code(
        "caution", "options", "The fall in implied volatility after an event is not modelled."
    ),
    "bond-terms-assumed": Code(
        "caution", "bonds", "A bond's price or coupon frequency is not given, and was assumed."
    ),
    "credit-risk-left-out": Code(
        "caution",
        "bonds",
        "Bonds' spreads are held fixed. It is routine if all are within 25 basis points of zero.",
    ),
    "stale-curve": Code("serious", "curve", "The yield curve ends well before the valuation."),
    "curve-too-short": Code(
        "caution", "curve", "A bond matures beyond the curve's last point, whose yield is extended."
    ),
}

_RISK = {
    "lines-disagree": Code(
        "serious", "book", "The lines' recent covariance implies much more risk than the model."
    ),
    "lines-raise-risk": Code(
        "caution", "book", "The risk was raised because the lines' recent covariance has changed."
    ),
    "line-events-ahead": Code(
        "info", "events", "Some lines have a scheduled event in the horizon, which is allowed for."
    ),
    "no-risk": Code("caution", "book", "The book's value never moves, so its VaR and ES are zero."),
    "model-partly-used": Code(
        "caution", "model", "Options are repriced under the default's filter, whatever the model."
    ),
    "limit-unknown": Code(
        "serious", "limits", "A limit seems to be met, but risk that is not measured may breach it."
    ),
    "limit-history-short": Code(
        "caution", "limits", "The history is shorter than the regulation asks for."
    ),
    "net-value-not-positive": Code(
        "caution", "limits", "The net value is not positive, so a limit on it allows no risk."
    ),
    "stress-history-short": Code(
        "caution", "book", "The history may not cover the stress period, or any crisis."
    ),
    "backtest-holdings-fixed": Code(
        "info", "book", "The backtest is of today's holdings, and not of what was held at the time."
    ),
}

CODES = _STATEMENT | _PRICES | _INSTRUMENTS | _RISK
