"""What a reader should know of how a book's options and bonds are priced."""

import numpy as np
import pandas as pd

from varzoo.books.instruments.bond import Bond
from varzoo.books.instruments.option import Option
from varzoo.books.instruments.terms import held_in
from varzoo.books.market.curve import Curve
from varzoo.display import amount, counted, listed, when
from varzoo.notes import Advice, Note, subject_of

_STALE_DAYS = 10
"""Calendar days after which a curve is stale. That is longer than the longest holidays."""
_NO_CREDIT_SPREAD = 0.0025
"""A bond this close to the curve is priced like the government's, with no credit risk to miss."""


def _span(values: list[float], form: str = "{:z.2%}") -> str:
    return " to ".join(dict.fromkeys(map(form.format, (min(values), max(values)))))


def on_options(lines: pd.DataFrame, volatility: np.ndarray) -> list[Note]:
    """`volatility` is that of each line's series over the last year."""
    if not (options := held_in(lines, Option)):
        return []
    each = options.values()
    american = sum(k.american for k in each)
    rates = [k.rate for k in each]
    styles = []
    if american:
        styles.append(f"{american:,} as American, by a formula that can be a few percent low")
    if american < len(each):
        styles.append(f"{len(each) - american:,} as European")
    notes = [
        Note(
            f"Options are priced at their own implied volatilities: {', and '.join(styles)} (a "
            f"column 'style' changes that). The interest rate is {_span(rates)}, and the dividend "
            f"yield {_span([k.payout for k in each])}.",
            code="pricing-method",
            subject="options",
        )
    ]
    without_rate = dict.fromkeys(k.underlying for k in each if k.rate == 0)
    if without_rate:
        notes.append(
            Note(
                f"The options on {listed(without_rate, 4)} are priced at an interest rate of zero, "
                "which misstates the risk of a long-dated one.",
                code="interest-rate-assumed",
                subject=subject_of(without_rate),
                advice=Advice(
                    python="For a rate, pass curve= in their currency.",
                    command="For a rate, pass --curve in their currency.",
                    needs="--curve",
                ),
            )
        )
    if bare := dict.fromkeys(k.underlying for k in each if not k.implied):
        notes.append(
            Note(
                f"No series of implied volatility is named for the options on {listed(bare, 4)}, "
                "so it moves with the underlying as it has for US shares and indices. Other "
                "markets may differ: name a series in a column 'implied'.",
                code="implied-volatility-modelled",
                subject=subject_of(bare),
            )
        )
    near = {at: k for at, k in options.items() if 0.85 < k.strike / lines["spot"].iat[at] < 1.15}
    odd = [at for at, k in near.items() if not 0.3 < k.vol / max(volatility[at], 1e-9) < 4]
    if odd:
        notes.append(
            Note(
                f"The price of {listed(lines['asset'].iloc[odd], 4)} implies a volatility of "
                f"{_span([options[at].vol for at in odd], '{:.0%}')}, far from its underlying's "
                "own. Check that the price is of the same day, and for one unit.",
                code="unusual-implied-volatility",
                subject=subject_of(lines["asset"].iloc[odd]),
            )
        )
    return notes


def on_bonds(lines: pd.DataFrame, curve: Curve | None, today: pd.Timestamp) -> list[Note]:
    if curve is None:
        return []
    last = curve.levels.loc[:today].index.max()
    notes = [Note(curve.source.summary, code="pricing-method", subject="curve")]
    if curve.source.unit_is_guessed:
        highest = curve.source.table.abs().max(axis=None)
        notes.append(
            Note(
                f"The curve's yields are taken as fractions, so its highest is {highest:.2%}. If "
                "they are in percent, the risk of bonds is about 100 times too large.",
                code="units-guessed",
                subject="curve",
                advice="If so, divide them by 100.",
            )
        )
    if (today - last).days > _STALE_DAYS:
        notes.append(
            Note(
                f"The curve ends on {when(last)}, so its rates are stale on {when(today)}.",
                code="stale-curve",
            )
        )
    if not (bonds := held_in(lines, Bond)):
        return notes
    units = (lines["quantity"] * lines["factor"] * lines["rate"]).to_numpy()
    accrued = sum(units[at] * bond.flows(today)[2] for at, bond in bonds.items())
    longest = curve.source.table.loc[:today].iloc[-5:].dropna(axis=1, how="all").columns[-1]
    if beyond := [at for at, k in bonds.items() if k.flows(today)[0][-1] > 1.1 * longest + 0.1]:
        notes.append(
            Note(
                f"The curve stops at {longest:g} years, so its last yield stands in for the rest "
                f"of {listed(lines['asset'].iloc[beyond], 4)}. Their risk may be far off: add "
                "longer yields.",
                code="curve-too-short",
                subject=subject_of(lines["asset"].iloc[beyond]),
            )
        )
    spreads = _span([1e4 * bond.spread for bond in bonds.values()], "{:z,.0f}")
    has_credit = any(abs(bond.spread) > _NO_CREDIT_SPREAD for bond in bonds.values())
    notes.append(
        Note(
            f"{counted(len(bonds), 'bond')} priced from the curve, with "
            f"{amount(round(accrued, 2))} of accrued interest. The spread over the curve, "
            f"{spreads} basis points, is held fixed, so credit risk is left out.",
            code="credit-risk-left-out",
            severity=None if has_credit else "info",
            subject=subject_of(lines["asset"].iloc[list(bonds)]),
        )
    )
    return notes
