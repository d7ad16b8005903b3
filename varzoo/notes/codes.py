"""Every kind of note, by its code. A released code keeps its name and its meaning.

After a change, run `python -m scripts.list_notes`, which writes the tables of docs/notes.md.
"""

from typing import Literal, NamedTuple

Severity = Literal["serious", "caution", "info"]
SEVERITIES: tuple[Severity, ...] = ("serious", "caution", "info")
"""Worst first. The number is probably wrong; it may be; the note only says what was done."""

OWN_PREFIX = "own-"
"""Begins the codes of users' notes, so that no code that varzoo gains later can clash with one."""
OWN_FINDING = "own-finding"


class Code(NamedTuple):
    """One kind of note.

    A note may name a `subject` of its own. It may also have another `severity`, in the cases that
    `meaning` gives.
    """

    severity: Severity
    subject: str
    meaning: str


# fmt: off
BY_TOPIC = {
    "Series": {
        "stale-prices": Code("caution", "data", "A price stands still for a long run, or on over a tenth of its days."),
        "negative-losses": Code("caution", "data", "Negative losses count as gains. It is `serious` if all are negative."),
        "units-guessed": Code("caution", "data", "Returns or yields could be fractions or percent."),
        "short-sample": Code("caution", "data", "The sample is too short for the level or the model."),
        "series-stopped": Code("caution", "data", "One asset's returns stop before the others'."),
        "unequal-histories": Code("caution", "data", "A group's assets share few of their days."),
        "days-left-over": Code("info", "data", "The oldest days fill no whole period."),
        "possible-split": Code("caution", "data", "A price jumps as at a share split, which would pass for a real move."),
        "possible-bad-tick": Code("caution", "data", "A price jumps and comes straight back. If wrong, it inflates the risk."),
        "long-gap": Code("caution", "data", "Prices are missing for weeks, and the move across counts as one period."),
        "missing-prices": Code("caution", "data", "Empty or zero prices were skipped, so some returns span several days."),
        "not-daily": Code("caution", "data", "The rows are not days, so risk and horizons are per row."),
        "partial-day": Code("caution", "data", "Daily data has a second value on one day, which counts as a whole day."),
        "dormant-past": Code("caution", "data", "An early period in which the asset hardly traded is left out."),
        "read-as-pnl": Code("caution", "data", "Values too large to be returns were read as profit and loss in money."),
        "incomplete-rows": Code("caution", "data", "Days on which not every series has a value are left out of their sum."),
        "series-left-out": Code("caution", "data", "A series has no values in the period chosen, and is left out."),
    },
    "Files": {
        "table-not-read": Code("caution", "file", "The file has another table or sheet of data, which was not read."),
        "undated-rows": Code("caution", "file", "Some values have no date, so they or the dates are left out."),
        "ambiguous-total": Code("caution", "file", "A row could be a total or an item, and was taken as one of the two."),
        "asset-renamed": Code("caution", "file", "The asset's name changes down the file, which is read as one series."),
        "time-zone-lost": Code("caution", "file", "A time zone could not be saved or restored, so the dates are in UTC."),
        "saved-note": Code("caution", "file", "The note is from a file that was saved before notes had codes."),
    },
    "Signals and events": {
        "no-signals": Code("caution", "signals", "The file holds nothing that can serve as a signal."),
        "signal-like-price": Code("caution", "signals", "A signal moves like a price, and not like a measure of volatility."),
        "signal-look-ahead": Code("caution", "signals", "A monthly signal may be dated before its value was known."),
        "stale-signal": Code("caution", "signals", "A signal is missing, or has no recent value."),
        "asset-without-events": Code("caution", "events", "No event names this asset, so its own earnings are not allowed for."),
        "event-details-ignored": Code("caution", "events", "A column of the events, or their few times of day, is not used."),
        "unusual-event-time": Code("caution", "events", "The latest earnings are on the other side of the close from usual."),
        "signal-not-used": Code("caution", "signals", "The model leaves out a signal that it was given."),
        "events-not-used": Code("caution", "model", "Events were given to a model that ignores them."),
        "event-dates-missing": Code("caution", "events", "The dates of events stop or skip too soon."),
        "event-ahead": Code("caution", "events", "An event falls within the horizon, and is counted."),
        "earnings-suspected": Code("caution", "events", "Past quarters point to earnings soon, and no date was given."),
    },
    "Sampling": {
        "chains-disagree": Code("caution", "sampler", "R-hat is too high: the chains have not mixed."),
        "few-effective-draws": Code("caution", "sampler", "The effective sample size is too low."),
        "stopped-early": Code("info", "sampler", "A `risk_only` fit may not wait for its parameters."),
        "divergences": Code("caution", "sampler", "Some transitions of NUTS diverged."),
        "optimiser-failed": Code("caution", "sampler", "A GARCH filter's optimiser did not converge."),
        "simulation-noise": Code("caution", "sampler", "Simulation makes most of an interval's width."),
        "kernel-not-used": Code("info", "model", "A changed declaration was sampled by PyMC."),
        "setting-not-used": Code("caution", "model", "A setting had no effect on the route taken."),
        "changes-not-kept": Code("caution", "model", "A result goes back to the declaration, without your changes to it."),
        "group-left-out": Code("caution", "model", "One of ArviZ's groups could not be made."),
    },
    "Models": {
        "far-from-recent-moves": Code("serious", "model", "The forecast is over three times larger or smaller than recent moves."),
        "shock-discounted": Code("serious", "model", "A very large, very recent move is not followed."),
        "residuals-off-scale": Code("caution", "model", "The latest moves were much larger or smaller than was forecast."),
        "unsuited-data": Code("serious", "model", "The data has a swing, a cap, a tail or zeros that the model cannot fit."),
        "skew-not-modelled": Code("caution", "model", "The data is skewed and the model is symmetric."),
        "check-failed": Code("caution", "model", "A posterior predictive check has p under 0.05."),
        "truncation-binds": Code("caution", "model", "The limit on components, clusters or a block's length is reached."),
        "prior-dominates": Code("caution", "prior", "The prior, and not the data, sets the answer."),
        "prior-conflict": Code("caution", "prior", "The data contradicts the prior."),
        "prior-on-residuals": Code("caution", "prior", "A prior on the mean leaves the sample's drift in."),
        "prior-replaced": Code("caution", "prior", "A learnt prior does not suit these rows or signals."),
        "prior-hindsight": Code("caution", "prior", "The prior was learnt after a forecast's date."),
        "infinite-mean": Code("caution", "model", "The tail may be too heavy to have a mean."),
        "threshold-ties": Code("caution", "threshold", "Several losses equal the tail's threshold."),
        "threshold-too-low": Code("caution", "threshold", "Too much of the sample counts as tail."),
        "level-in-body": Code("info", "threshold", "The level asked for is below the Pareto tail."),
        "rests-on-drift": Code("serious", "horizon", "A horizon's VaR depends on the sample's mean return going on."),
        "runaway-horizon": Code("serious", "horizon", "A horizon's risk is far above the root of time."),
        "correlations-repaired": Code("caution", "correlation", "The pairs' correlations contradict each other."),
        "weights-not-whole": Code("caution", "weights", "The weights do not sum to one."),
        "capital-wiped-out": Code("serious", "weights", "A portfolio can lose more than its capital."),
        "declaration-mismatch": Code("serious", "model", "Your model's forecast is not of the model that it declares."),
        "forecast-unchecked": Code("caution", "model", "Your model's forecast could not be checked against its declaration."),
        "own-finding": Code("caution", "model", "A model of your own gave this sentence in `findings`."),
    },
    "Claims": {
        "claims-left-out": Code("caution", "claims", "Claims of zero or less are left out."),
        "partial-year": Code("caution", "claims", "Only part of a year is taken as observed."),
        "gap-in-claims": Code("caution", "claims", "A long time passes with no claim."),
        "claims-trend": Code("caution", "claims", "The number or size of claims has a trend."),
    },
    "Comparing models": {
        "loo-invalid": Code("serious", "model", "LOO is used on days that depend on each other."),
        "future-left-out": Code("info", "model", "Models are scored from the past alone, not by LOO."),
        "pareto-k": Code("caution", "model", "LOO's approximation fails for some observations."),
        "impossible-days": Code("serious", "model", "A model gave some observations no probability."),
    },
    "Holdings": {
        "weight-unit-guessed": Code("caution", "holdings", "The weights could be fractions or percent, and one was assumed."),
        "trades-netted": Code("caution", "holdings", "The file lists trades, which were added up into holdings."),
        "rows-not-held": Code("caution", "holdings", "Rows marked as closed, cancelled or repeated are left out."),
        "latest-holdings-used": Code("info", "holdings", "The file has holdings for several dates, and the latest are used."),
        "cash-outside-table": Code("caution", "holdings", "A balance that is stated outside the holdings counts as cash."),
        "row-taken-as-title": Code("caution", "holdings", "A row with no size was taken as a title. It is `info` if it names an asset class."),
        "total-mismatch": Code("serious", "holdings", "The lines do not add up to the statement's total. It is `info` under 0.5% of that total."),
        "value-mismatch": Code("serious", "holdings", "A line's quantity times its price is far from its stated value."),
        "statement-date-differs": Code("caution", "holdings", "The statement fits the prices of another day than the valuation's."),
        "repeated-lines": Code("caution", "holdings", "Lines of the same asset and size are added, but may be one twice."),
        "lots-added": Code("info", "holdings", "Several lots of one asset are added together."),
        "taken-as-cash": Code("caution", "holdings", "A line is taken as cash, with no market risk. It is `info` for a sweep or money fund."),
        "worthless-line": Code("caution", "holdings", "A line with no prices and no stated value is left out."),
        "proxy-used": Code("caution", "holdings", "A line moves as its proxy does, so its specific risk is left out."),
        "quote-convention-inferred": Code("info", "holdings", "The stated values show that prices are per 100 or in other units."),
        "quote-convention-assumed": Code("caution", "holdings", "The unit of prices or values, such as pence, may be misread."),
        "currency-guessed": Code("caution", "holdings", "The currency of a price, an amount or the curve is a guess."),
        "currency-implied": Code("info", "holdings", "A currency follows from a ticker's ending, or the book's is USD."),
        "net-value-assumed": Code("caution", "holdings", "The holdings are weights with no net value, so amounts are per 100."),
        "weights-remainder": Code("caution", "holdings", "The weights do not sum to 100%, and the rest counts as cash."),
    },
    "A book's prices": {
        "valued-on-earlier-day": Code("serious", "prices", "The prices end early, so the answer is for an earlier day."),
        "stale-last-price": Code("serious", "prices", "A line is valued at a stale price or rate. It is `caution` under 5% of gross exposure."),
        "price-carried-forward": Code("info", "prices", "A last price is a day old, as after a holiday. It is `caution` if a few days old."),
        "adjusted-close-only": Code("caution", "prices", "A past day is valued at an adjusted close, for want of the raw one."),
        "history-backfilled": Code("caution", "prices", "Missing returns are estimated from other lines. It is `info` under 1% of the history."),
        "seldom-priced": Code("caution", "prices", "A line is often unpriced, which distorts volatility and correlation."),
        "dates-misaligned": Code("serious", "prices", "Some prices seem to be dated a day off, which hides correlation."),
        "asynchronous-closes": Code("caution", "prices", "The markets close at different hours, so they look less correlated."),
    },
    "Options and bonds": {
        "pricing-method": Code("info", "book", "It says how options are priced or settled, or how the curve was read."),
        "interest-rate-assumed": Code("caution", "options", "With no curve in its currency, an option is priced at a rate of zero."),
        "multiplier-assumed": Code("info", "options", "A listed US option is taken to be for the usual 100 units."),
        "implied-volatility-modelled": Code("caution", "options", "Moves in implied volatility are estimated from the underlying's."),
        "unusual-implied-volatility": Code("caution", "options", "An option's price implies a volatility far from its underlying's."),
        "option-event-risk": Code("caution", "options", "The fall in implied volatility after an event is not modelled."),
        "bond-terms-assumed": Code("caution", "bonds", "A bond's price or coupon frequency is not given, and was assumed."),
        "credit-risk-left-out": Code("caution", "bonds", "Bonds' spreads are held fixed. It is `info` if all are within 25 basis points of zero."),
        "stale-curve": Code("serious", "curve", "The yield curve ends well before the valuation."),
        "curve-too-short": Code("caution", "curve", "A bond matures beyond the curve's last point, whose yield is extended."),
    },
    "A book's risk and limits": {
        "lines-disagree": Code("serious", "book", "The lines' recent covariance implies much more risk than the model."),
        "lines-raise-risk": Code("caution", "book", "The risk was raised because the lines' recent covariance has changed."),
        "line-events-ahead": Code("info", "events", "Some lines have a scheduled event in the horizon, which is allowed for."),
        "no-risk": Code("caution", "book", "The book's value never moves, so its VaR and ES are zero."),
        "model-partly-used": Code("caution", "model", "Options are repriced under the default's filter, whatever the model."),
        "limit-unknown": Code("serious", "limits", "A limit seems to be met, but risk that is not measured may breach it."),
        "limit-history-short": Code("caution", "limits", "The history is shorter than the regulation asks for."),
        "net-value-not-positive": Code("caution", "limits", "The net value is not positive, so a limit on it allows no risk."),
        "stress-history-short": Code("caution", "book", "The history may not cover the stress period, or any crisis."),
        "backtest-holdings-fixed": Code("info", "book", "The backtest is of today's holdings, and not of what was held at the time."),
    },
    "Backtests": {
        "window-failed": Code("serious", "backtest", "Some windows could not be fitted, so their days have no forecast."),
        "look-ahead": Code("serious", "model", "A model's forecast changes with data from its own day or later."),
        "window-unconverged": Code("caution", "backtest", "Some windows did not converge, in a backtest that was saved before notes had codes."),
        "window-shortened": Code("caution", "data", "A window was cut short, since the asset was hardly traded before."),
        "capital-ends-early": Code("caution", "backtest", "An old saved backtest lacks the forecasts for its last capital."),
        "no-workers": Code("caution", "cluster", "The Dask cluster has no workers, so the run waits."),
    },
    "Testing forecasts": {
        "forecast-sign-changes": Code("caution", "forecasts", "A column of VaR or ES changes sign, and both signs count as loss."),
        "missing-pnl": Code("caution", "forecasts", "A day has a VaR but no P&L, and counts as an exception."),
        "level-or-horizon-assumed": Code("caution", "forecasts", "A forecast is tested at a level or horizon not in its header."),
        "forecast-not-tested": Code("caution", "forecasts", "A column of VaR or ES is not tested, for want of a level to match."),
        "suspected-look-ahead": Code("serious", "VaR", "The VaR rises on the very day of a large return, as if it had seen it."),
        "units-mismatch": Code("serious", "VaR", "The returns, VaR and ES differ so in size that their units may differ."),
        "all-returns-positive": Code("serious", "returns", "Every return is positive, so they may be prices or losses."),
        "returns-not-overlapping": Code("serious", "returns", "The returns are not the overlapping sums that the horizon needs."),
        "missing-forecasts": Code("caution", "VaR", "Some days have no forecast, and each counts as an exception."),
        "missing-outcomes": Code("caution", "returns", "Some forecasts have no return, and each counts as an exception."),
        "var-not-positive": Code("caution", "VaR", "The VaR is zero or negative on some days."),
        "es-below-var": Code("caution", "ES", "The ES is below the VaR on some days, and is not tested on those."),
        "es-not-tested": Code("caution", "ES", "The ES is so often below the VaR that none is tested."),
        "es-unusable": Code("caution", "ES", "The ES is missing, infinite or not positive on some days."),
        "few-expected-exceptions": Code("caution", "tests", "So few exceptions are expected that a wrong model can easily pass."),
        "nothing-to-test": Code("caution", "tests", "The sample holds nothing for a test, whose p-value of 1 means nothing."),
        "days-without-forecasts": Code("info", "returns", "Returns outside the span of the forecasts are left out."),
        "overlap-thinned": Code("info", "tests", "Returns over several days overlap, so only some rows are tested."),
    },
    "Commands and reports": {
        "signal-option-ignored": Code("caution", "signals", "A `--signal` was given, and no model reads it."),
        "model-left-out": Code("caution", "model", "A model that does not suit the data is left out of a comparison."),
        "report-part-left-out": Code("caution", "report", "A part of a report, such as its backtest, could not be made."),
        "earlier-tables-remain": Code("caution", "output", "Tables of an earlier run lie beside those just written."),
        "holdings-read": Code("info", "holdings", "Says what was read from a book's holdings."),
        "events-read": Code("info", "events", "Says what was read from a book's `--events`."),
        "latest-days-fitted": Code("info", "data", "Only the latest days of a book are fitted."),
        "revaluation-method": Code("info", "book", "Says how a book is revalued, and what it covers."),
        "default-model": Code("info", "model", "Says which model was chosen for a book, and why."),
        "signals-used": Code("info", "signals", "Says which signals a book's model reads."),
    },
}
# fmt: on
CODES = {code: about for topic in BY_TOPIC.values() for code, about in topic.items()}
