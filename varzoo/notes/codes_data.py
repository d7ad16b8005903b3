"""The codes of notes on data."""

from varzoo.notes.severity import Code

_SERIES = {
    "possible-split": Code(
        "caution", "data", "A price jumps as at a share split, which would pass for a real move."
    ),
    "possible-bad-tick": Code(
        "caution", "data", "A price jumps and comes straight back. If wrong, it inflates the risk."
    ),
    "long-gap": Code(
        "caution", "data", "Prices are missing for weeks, and the move across counts as one period."
    ),
    "missing-prices": Code(
        "caution", "data", "Empty or zero prices were skipped, so some returns span several days."
    ),
    "not-daily": Code(
        "caution", "data", "The rows are not days, so risk and horizons are per row."
    ),
    "partial-day": Code(
        "caution", "data", "Daily data has a second value on one day, which counts as a whole day."
    ),
    "dormant-past": Code(
        "caution", "data", "An early period in which the asset hardly traded is left out."
    ),
    "read-as-pnl": Code(
        "caution", "data", "Values too large to be returns were read as profit and loss in money."
    ),
    "negative-losses": Code("caution", "data", "Losses that are negative count as gains."),
    "incomplete-rows": Code(
        "caution", "data", "Days on which not every series has a value are left out of their sum."
    ),
    "series-left-out": Code(
        "caution", "data", "A series has no values in the period chosen, and is left out."
    ),
}

_FILES = {
    "table-not-read": Code(
        "caution", "file", "The file has another table or sheet of data, which was not read."
    ),
    "undated-rows": Code(
        "caution", "file", "Some values have no date, so they or the dates are left out."
    ),
    "ambiguous-total": Code(
        "caution", "file", "A row could be a total or an item, and was taken as one of the two."
    ),
    "asset-renamed": Code(
        "caution", "file", "The asset's name changes down the file, which is read as one series."
    ),
    "time-zone-lost": Code(
        "caution", "file", "A time zone could not be saved or restored, so the dates are in UTC."
    ),
}

_SIGNALS_AND_EVENTS = {
    "no-signals": Code("caution", "signals", "The file holds nothing that can serve as a signal."),
    "signal-like-price": Code(
        "caution", "signals", "A signal moves like a price, and not like a measure of volatility."
    ),
    "signal-look-ahead": Code(
        "caution", "signals", "A monthly signal may be dated before its value was known."
    ),
    "stale-signal": Code(
        "caution", "signals", "A signal ends before the data does, and misses the latest days."
    ),
    "asset-without-events": Code(
        "caution", "events", "No event names this asset, so its own earnings are not allowed for."
    ),
    "event-details-ignored": Code(
        "caution", "events", "A column of the events, or their few times of day, is not used."
    ),
    "unusual-event-time": Code(
        "caution", "events", "The latest earnings are on the other side of the close from usual."
    ),
}

_HOLDINGS = {
    "weight-unit-guessed": Code(
        "caution", "holdings", "The weights could be fractions or percent, and one was assumed."
    ),
    "trades-netted": Code(
        "caution", "holdings", "The file lists trades, which were added up into holdings."
    ),
    "rows-not-held": Code(
        "caution", "holdings", "Rows marked as closed, cancelled or repeated are left out."
    ),
    "latest-holdings-used": Code(
        "info", "holdings", "The file has holdings for several dates, and the latest are used."
    ),
    "cash-outside-table": Code(
        "caution", "holdings", "A balance that is stated outside the holdings counts as cash."
    ),
    "row-taken-as-title": Code(
        "caution",
        "holdings",
        "A row with no size was taken as a title. It is routine if it names an asset class.",
    ),
}

_DESKS = {
    "forecast-sign-changes": Code(
        "caution", "forecasts", "A column of VaR or ES changes sign, and both signs count as loss."
    ),
    "missing-pnl": Code(
        "caution", "forecasts", "A day has a VaR but no P&L, and counts as an exception."
    ),
    "level-or-horizon-assumed": Code(
        "caution", "forecasts", "A forecast is tested at a level or horizon not in its header."
    ),
    "forecast-not-tested": Code(
        "caution", "forecasts", "A column of VaR or ES is not tested, for want of a level to match."
    ),
}

CODES = _SERIES | _FILES | _SIGNALS_AND_EVENTS | _HOLDINGS | _DESKS
