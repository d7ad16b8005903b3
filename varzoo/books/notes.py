"""Notes on what may distort a book's history, and on its options over a horizon."""

import numpy as np
import pandas as pd

from varzoo.books.market.calendar import LONGEST_CLOSURE, STALE_DAYS
from varzoo.books.market.exchange import zone_of
from varzoo.books.modelling.events import Schedule
from varzoo.books.moves import History
from varzoo.books.revaluation import Revaluation
from varzoo.data.periods import period_of
from varzoo.data.tables.asset_series import AssetSeries
from varzoo.data.tables.quality import STALE_RUN, series_faults
from varzoo.data.text.currencies import major
from varzoo.display import counted, listed, quoted, when
from varzoo.notes import Advice, Note, subject_of
from varzoo.notes.codes import Severity

_MOST_NAMED = 5
_LARGE_SHARE = 0.05
"""A stale or unmeasured line is serious above this share of the gross exposure."""
_SLIGHT_BACKFILL = 0.01
"""Backfill is routine if the lines' share of the exposure, times that of the days, is less."""
_MOSTLY_SHUT = 0.2
_OPEN_ON_SUNDAYS = {"ILS", "SAR", "QAR", "AED", "EGP", "KWD", "BHD", "OMR", "JOD", "BDT", "NPR"}
_MOST_COMPARED, _LAG_DAYS = 100, 500


def on_history(revalued: Revaluation, rows: slice) -> list[Note]:
    """What may distort the risk that is worked out from `rows` of the history."""
    checks = (
        _valued_earlier,
        _stale,
        _stood_in,
        _seldom_priced,
        _frozen,
        _distorted,
        _early,
        lagging,
        _hours,
        _spacing,
    )
    return [note for check in checks for note in check(revalued, rows)]


def implied_gaps(history: History, rows: slice) -> list[Note]:
    """A note for each series of implied volatility that lacks many days, or the latest."""
    gaps = {k.implied: np.isnan(history.named(k)[rows]) for k in history.groups if k.implied}
    return [
        Note(
            f"The implied volatility {quoted(name)} lacks {missing.sum():,} of {len(missing):,} "
            "days. A relation to the underlying, learnt from US shares and indices, stands in on "
            "those.",
            code="implied-volatility-modelled",
            subject=name,
        )
        for name, missing in gaps.items()
        if missing.mean() > 0.02 or missing[-1]
    ]


def options_ahead(history: History, schedule: Schedule | None, horizon: int) -> list[Note]:
    """Notes on the options that expire within the horizon, or that meet an event in it."""
    names = history.lines["asset"]
    days = history.elapsed(horizon)[-1]
    ending = [
        at for at, option in history.options.items() if option.days_left(history.today) <= days
    ]
    notes = []
    if ending:
        notes.append(
            Note(
                f"{listed(names.iloc[ending], 4)}: settled in cash at expiry, within this horizon.",
                code="pricing-method",
                subject=subject_of(names.iloc[ending]),
            )
        )
    boost = schedule and schedule.boost(len(names), history.revalued.days[1:], horizon)
    if boost is not None and (due := [at for at in history.options if boost[at] > 0]):
        series = history.lines["series"].iloc[due].unique()
        notes.append(
            Note(
                f"An event within this horizon widens the moves of {listed(series)}. "
                "The fall in implied volatility that usually follows is not modelled, so a bought "
                "option's risk is understated.",
                code="option-event-risk",
                subject=subject_of(series),
            )
        )
    return notes


def _share_of_gross(revalued: Revaluation, lines: np.ndarray | list[int]) -> float:
    return float(np.abs(revalued.exposure[lines]).sum() / max(revalued.gross, 1e-300))


def _share(revalued: Revaluation, lines: np.ndarray | list[int]) -> str:
    return f"{_share_of_gross(revalued, lines):.1%} of the gross exposure"


def _by_size(revalued: Revaluation, lines: np.ndarray | list[int]) -> Severity:
    """The severity of a fault in these lines, which is never routine."""
    return "serious" if _share_of_gross(revalued, lines) > _LARGE_SHARE else "caution"


def _valued_earlier(revalued: Revaluation, rows: slice) -> list[Note]:
    if not revalued.late:
        return []
    statement = (
        f"The book is valued on {when(revalued.days[-1])}, because the prices of "
        f"{listed(revalued.late)} end by then and are stale after it. The others' later prices are "
        "not used."
    )
    advice = Advice(
        python="Update the prices, or choose the day with end=.",
        command="Update the prices, or choose the day with --to.",
    )
    subject = subject_of(revalued.late)
    return [Note(statement, code="valued-on-earlier-day", subject=subject, advice=advice)]


def _stale(revalued: Revaluation, rows: slice) -> list[Note]:
    ages = revalued.ages.iloc[-1].sort_values(ascending=False, kind="stable")
    stale = ages[ages > STALE_DAYS]
    carried = ages[ages.between(1, STALE_DAYS)]
    notes = []
    if len(stale):
        note = Note(
            f"{_last_prices(revalued, stale)} Each is valued at that stale price.",
            code="stale-last-price",
            severity=_by_size(revalued, _valued_by(revalued, stale.index)),
            subject=subject_of(stale.index),
            advice="Check that it still trades.",
        )
        notes.append(note)
    if len(carried):
        note = Note(
            f"{_last_prices(revalued, carried)} Each is valued at that price.",
            code="price-carried-forward",
            severity="caution" if carried.max() > 1 else None,
            subject=subject_of(carried.index),
        )
        notes.append(note)
    return notes


def _last_prices(revalued: Revaluation, ages: pd.Series, most: int = 8) -> str:
    """A sentence that dates the last price of each series, from its age in the book's days."""
    dates = revalued.days[(-1 - ages).clip(lower=-len(revalued.days))]
    each = [f"{quoted(name)} on {when(day)}" for name, day in zip(ages.index, dates, strict=True)]
    named = ", ".join(each[:most])
    if len(each) > most:
        named += f" and {len(each) - most:,} more"
    return f"The last price is older than {when(revalued.days[-1])} for {named}."


def _valued_by(revalued: Revaluation, series: pd.Index) -> np.ndarray:
    """Which lines take their price or their exchange rate from any of these series."""
    routes = revalued.routes
    currencies = [code for code in routes if any(name in series for name, _ in routes[code])]
    lines = revalued.lines
    return (lines["series"].isin(series) | lines["currency"].map(major).isin(currencies)).to_numpy()


def _stood_in(revalued: Revaluation, rows: slice) -> list[Note]:
    columns = np.flatnonzero(revalued.stood_in[rows].any(axis=0))
    columns = columns[np.argsort(-np.abs(revalued.exposure[columns]), kind="stable")]
    notes = [_on_stand_in(revalued, rows, at) for at in columns[:_MOST_NAMED]]
    rest = columns[_MOST_NAMED:]
    if len(rest):
        names = revalued.lines["asset"][rest]
        note = Note(
            f"Stand-ins also serve for {counted(len(rest), 'smaller line')} "
            f"({_share(revalued, rest)}): {listed(names)}.",
            code="history-backfilled",
            severity=_backfill_severity(revalued, rows, rest.tolist()),
            subject=subject_of(names),
        )
        notes.append(note)
    return notes


def _on_stand_in(revalued: Revaluation, rows: slice, at: int) -> Note:
    names = revalued.lines["asset"]
    days = revalued.days[1:][rows]
    gaps = days[revalued.stood_in[rows, at]]
    code = major(revalued.lines["currency"][at])
    lacking = "a price"
    if revalued.rates[code].isna().to_numpy()[1:][rows].any():
        lacking += f" or a rate for {code}"
    peer, beta, spread, _ = revalued.stand_ins[at]
    what = "the other holdings' average return" if peer is None else quoted(names[peer])
    if np.isnan(spread):
        how = f"It has too few returns to measure, so {what if beta else 'zero'} stands in, "
        how += "which may well understate its risk"
    else:
        how = f"{beta:.2f} × {what}, plus noise like its own residuals, stands in"
    return Note(
        f"{quoted(names[at])} ({_share(revalued, [at])}) lacks {lacking} on {len(gaps):,} of "
        f"{len(days):,} days, between {when(gaps[0])} and {when(gaps[-1])}. {how}.",
        code="history-backfilled",
        severity=_backfill_severity(revalued, rows, [at]),
        subject=names[at],
    )


def _backfill_severity(revalued: Revaluation, rows: slice, lines: list[int]) -> Severity:
    """Routine only if each line could be measured, and little of the book's history is filled.

    All the lines count towards that, so that many small ones cannot pass as routine one by one.
    """
    unmeasured = [at for at in lines if np.isnan(revalued.stand_ins[at].spread)]
    if unmeasured:
        return _by_size(revalued, unmeasured)
    filled = revalued.stood_in[rows].mean(axis=0) * np.abs(revalued.exposure)
    allowed = _SLIGHT_BACKFILL * revalued.gross
    is_slight = filled[lines].sum() < allowed and filled.sum() < _LARGE_SHARE * revalued.gross
    return "info" if is_slight else "caution"


def _seldom_priced(revalued: Revaluation, rows: slice) -> list[Note]:
    ages = revalued.ages.iloc[1:].iloc[rows]
    ages = ages[ages.index.day_of_week < 5]
    carried = ((ages > 0) & (ages <= LONGEST_CLOSURE)).sum() / (ages >= 0).sum().clip(lower=1)
    if not len(seldom := carried.index[carried > _MOSTLY_SHUT]):
        return []
    return [
        Note(
            f"{listed(seldom)} had no price on {carried[seldom].min():.0%} or more of the book's "
            "days. Moves that are bunched on a few days look larger, and less correlated, than "
            "they are.",
            code="seldom-priced",
            subject=subject_of(seldom),
        )
    ]


def _frozen(revalued: Revaluation, rows: slice) -> list[Note]:
    """A table that was filled forward hides a stale price."""
    latest, lines = slice(-STALE_RUN, None), revalued.lines
    still = [
        (np.abs(each(latest)) < 1e-12).all(axis=0)
        for each in (revalued.local_returns, revalued.currency_returns)
    ]
    foreign = lines["currency"].map(major) != revalued.rates.columns[0]
    has_rate = revalued.rates.iloc[-1].notna()[lines["currency"].map(major)].to_numpy()
    frozen = {
        "price": still[0] & (lines["series"] != ""),
        "exchange rate": still[1] & foreign & has_rate,
    }
    return [
        Note(
            f"The {what} of {listed(lines['asset'][which])} ({_share(revalued, which.to_numpy())}) "
            f"has not moved in the last {STALE_RUN} days or more. If it is stale, the value is old "
            "and the risk understated.",
            code="stale-last-price",
            severity=_by_size(revalued, which.to_numpy()),
            subject=subject_of(lines["asset"][which]),
        )
        for what, which in frozen.items()
        if which.any() and len(revalued.returns) >= STALE_RUN
    ]


def _distorted(revalued: Revaluation, rows: slice) -> list[Note]:
    """What `varzoo risk` says of the same prices, for each series on the days that it has."""
    days, returns = revalued.days[1:][rows].to_numpy(), np.log1p(revalued.own_returns[rows])
    panel = [
        AssetSeries(name, at, days, returns[:, at], np.zeros(len(days), int)).take(seen)
        for at, name in enumerate(revalued.ages.columns)
        if (seen := ~np.isnan(returns[:, at])).any()
    ]
    return series_faults(panel, gaps=False)


def _early(revalued: Revaluation, rows: slice) -> list[Note]:
    lines, fresh = revalued.lines, revalued.ages.iloc[-_LAG_DAYS:] == 0
    weekdays = fresh.groupby(fresh.index.day_of_week).sum().reindex(range(7), fill_value=0)
    early = weekdays.columns[(weekdays.loc[6] > 0.1 * weekdays.sum()) & (weekdays.loc[4] == 0)]
    names = lines["series"][
        lines["series"].isin(early) & ~lines["currency"].map(major).isin(_OPEN_ON_SUNDAYS)
    ]
    if not len(names):
        return []
    return [
        Note(
            f"The prices of {listed(names.unique())} run from Sunday to Thursday, so their dates "
            "look a day early, as when a local midnight is written in UTC. If so, add a day to "
            "each date.",
            code="dates-misaligned",
            subject=subject_of(names),
        )
    ]


def lagging(revalued: Revaluation, rows: slice) -> list[Note]:
    """The lines that follow another's moves of the day before more than those of the day."""
    lines = revalued.lines[revalued.lines["series"] != ""]
    sizes = lines.groupby("series")["exposure"].sum().abs().nlargest(_MOST_COMPARED)
    moves = revalued.own_returns[rows][-_LAG_DAYS:, revalued.ages.columns.get_indexer(sizes.index)]
    if len(sizes) < 2 or len(moves) < 40:
        return []
    # Ranks keep a few wild days from deciding.
    ranks = pd.DataFrame(moves).rank()
    z = ((ranks - ranks.mean()) / ranks.std()).fillna(0).to_numpy()
    same, late = np.abs(z.T @ z) / len(z), z[1:].T @ z[:-1] / len(z)
    zones = (
        lines.groupby("series")["currency"].first()[sizes.index].map(major).map(zone_of).to_numpy()
    )
    # Markets that close hours apart follow each other a little in any case.
    least = np.where(zones[:, None] == zones, 0.25, 0.55).clip(5 / np.sqrt(len(z)))
    gains = np.where(late > least, late - same, 0)
    if not len(found := np.flatnonzero(gains.max(axis=1) > 0.1)):
        return []
    at = found[0]
    leader = gains[at].argmax()
    others = ""
    if len(found) > 1:
        others = f" The same goes for {listed(sizes.index[found[1:]], 5)}."
    return [
        Note(
            f"{quoted(sizes.index[at])} follows {quoted(sizes.index[leader])} a day late: their "
            f"correlation is {late[at, leader]:.2f} a day apart, and {same[at, leader]:.2f} on the "
            "same day. The first is priced a day late, or the second's dates are a day early. That "
            "hides risk if they are on the same side, so move the dates of the one that is "
            f"wrong.{others}",
            code="dates-misaligned",
            subject=subject_of(sizes.index[found]),
        )
    ]


def _hours(revalued: Revaluation, rows: slice) -> list[Note]:
    shares = revalued.lines[revalued.lines["series"] != ""]
    zones = sorted({zone_of(major(code)) for code in shares["currency"]})
    if revalued.seven_day:
        zones.append("round-the-clock markets")
    if len(zones) < 2:
        return []
    return [
        Note(
            f"The book's markets close at different hours ({'; '.join(zones)}), so they look less "
            "correlated than they are. That understates the risk of lines that move together, and "
            "overstates that of a hedge across them.",
            code="asynchronous-closes",
        )
    ]


def _spacing(revalued: Revaluation, rows: slice) -> list[Note]:
    days = revalued.days[-len(revalued.returns[rows]) - 1 :]
    each = period_of(days)
    notes = []
    if each != "day":
        notes.append(
            Note(
                f"The prices are not daily, so risk and horizons are per {each}.", code="not-daily"
            )
        )
    gaps = days.diff()[1:].days
    if gaps.max() > max(2 * LONGEST_CLOSURE, 2.5 * np.median(gaps)):
        notes.append(
            Note(
                f"There are no prices for the {gaps.max():,} days before "
                f"{when(days[1 + gaps.argmax()])}. The move across that gap counts as one {each}.",
                code="long-gap",
            )
        )
    return notes
