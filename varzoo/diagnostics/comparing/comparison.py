"""Which fit predicts best, and the mixture of fits that predicts better still."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from varzoo.contract.capabilities import pointwise_of
from varzoo.contract.introspection.derived import DerivedPointwise
from varzoo.diagnostics.comparing.ranking import Comparison, verdict_of
from varzoo.diagnostics.comparing.scoring import leave_future_out, leave_one_out, origins_of
from varzoo.diagnostics.groups import (
    first_modelled,
    hand_changes,
    loo_note,
    require_bayesian,
    why_not_loo,
)
from varzoo.diagnostics.naming import by_name
from varzoo.diagnostics.protocol import Fit
from varzoo.errors import InputError, check_between, printable
from varzoo.inference.progress import progress_bar
from varzoo.notes import Advice, Note, gather, warn_all
from varzoo.risk.levels import check_level

Fits = Iterable[Fit] | Mapping[str, Fit]
Method = Literal["auto", "loo", "lfo"]

_HOPELESS = 20
"""For stacking, a day's score is held to this many log points below the best model's."""


def compare(
    fits: Fits,
    tail: float | None = None,
    *,
    level: float = 0.99,
    method: Method = "auto",
    progress: bool = True,
) -> Comparison:
    """Rank fits of the same data by how well they predict what they have not seen.

    A model is clearly worse if it is behind the best by over two standard errors, and by over 4
    log points. Under 4, the standard error is itself unreliable (Sivula and others, 2020).

    Parameters
    ----------
    fits
        Two or more fits of the same series: a list, or a dict by name.
    tail
        Score only this share of the worst losses, such as 0.05, by a censored likelihood. None
        scores the whole distribution.
    level
        The confidence level of the VaR and ES shown beside each model. It does not change the
        ranking.
    method
        "loo" is leave-one-out cross-validation (PSIS-LOO). "lfo" leaves the future out: it scores
        the second half of the sample from the past alone, with ten refits. "auto" takes "lfo" if
        any model's days depend on each other, as under a volatility filter, and else "loo".
    progress
        Whether to show a progress bar in a terminal or notebook.

    Returns
    -------
    pandas.DataFrame
        ArviZ's table, indexed by model, best first. It displays as the verdict, the main columns
        and, in a notebook, a plot. `pandas.DataFrame(table)` shows it whole.
        `attrs` holds the `method`, a `verdict` in
        words, and `notes`. The main columns are:

        - `elpd`, `se`: the expected log predictive density (higher is better), and its standard
          error.
        - `elpd_diff`, `dse`: the difference from the best model, and its standard error.
        - `weight`: the model's share in the mixture that predicts best (stacking).
        - `diag_elpd`: any warning that the Pareto-k diagnostic gives.
        - `VaR`, `ES`: the one-day forecasts, positive for a loss.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> fits = [model.fit(returns, seed=1) for model in (vz.Normal(), vz.DPMixture())]
    >>> table = vz.compare(fits)
    >>> table.attrs["verdict"]
    'DPMixture predicts clearly best.'
    """
    named = comparable(fits)
    level = check_level(level)
    data = next(iter(named.values())).data
    check_request(len(data), tail, method)
    chosen, notes = _choose_method(named, method)
    cutoff = None
    if tail is not None:
        below = tail if data.kind.gain_sign > 0 else 1 - tail
        cutoff = float(np.quantile(data.values, below))
    if chosen == "loo":
        first = max(map(first_modelled, named.values()))
        scores = {name: leave_one_out(fit, cutoff, first) for name, fit in named.items()}
    else:
        for fit in named.values():  # a missing method shows before any refit
            days = pointwise_of(fit.model)
            if isinstance(days, DerivedPointwise):
                list(days.forecasts(fit.draws.thinned(8), fit.data, fit.data.rows(slice(-2, None))))
        with progress_bar(
            "Refitting", len(named) * len(origins_of(len(data))), progress
        ) as advance:
            scores = {name: leave_future_out(fit, cutoff, advance) for name, fit in named.items()}
    table = _ranked(scores)
    for name, fit in named.items():
        risk = fit.risk(level, quiet=True)
        table.loc[name, ["VaR", "ES"]] = risk["predictive"].to_numpy()
        own = list(risk.attrs["notes"])
        if chosen == "lfo":
            own += hand_changes(fit, "each refit is")
        notes += [note.about(printable(name)) for note in own]
        notes += _score_notes(printable(name), scores[name], len(fit.data))
    notes = gather(notes)
    warn_all(notes)
    result = Comparison(table)
    result.attrs = {"method": chosen, "level": level, "verdict": verdict_of(table), "notes": notes}
    return result


def _score_notes(name: str, score: Any, rows: int) -> list[Note]:
    """What makes one model's ArviZ score unreliable."""
    found = []
    impossible = int(np.isneginf(score.elpd_i).sum())
    if impossible:
        statement = f"{name} held {impossible} of the observations impossible."
        found.append(Note(statement, code="impossible-days", subject=name))
    if score.warning:
        count = int(np.sum(score.pareto_k > score.good_k))
        note = Note(
            f"Pareto k is too high for {count} of {rows:,} observations, so LOO flatters it there.",
            code="pareto-k",
            advice=Advice(
                python="method='lfo' needs no such approximation.",
                command="--method lfo needs no such approximation.",
            ),
        )
        found.append(note.about(name))
    return found


def _ranked(scores: dict[str, Any]) -> pd.DataFrame:
    """ArviZ's table, made safe for a day that a model holds impossible or nearly so.

    ArviZ's stacking underflows on such a day, and its differences leave the day out.
    """
    import arviz_stats

    each = np.array([score.elpd_i for score in scores.values()]).clip(-1e300)
    relative = (each - each.max(axis=0)).clip(-_HOPELESS)
    shifted = {
        name: replace(score, elpd_i=score.elpd_i.copy(data=row))
        for (name, score), row in zip(scores.items(), relative, strict=True)
    }
    with np.errstate(invalid="ignore"):
        table = arviz_stats.compare(scores, "pseudo-bma", round_to="none")
    table["weight"] = arviz_stats.compare(shifted, "stacking", round_to="none")["weight"]
    ruled_out = np.isneginf(table["elpd"]) & np.isfinite(table["elpd"].max())
    table.loc[ruled_out, ["elpd_diff", "dse", "p_worse"]] = -np.inf, 0.0, 1.0
    return table.rename_axis("model")


def comparable(fits: Fits) -> dict[str, Fit]:
    named = by_name(fits, Fit, lambda fit: fit.model.label)
    if len(named) < 2:
        raise InputError("Give at least two fits to compare.")
    (first_name, first), *_ = named.items()
    for name, fit in named.items():
        if fit.model.panel:
            raise InputError("Portfolios have no pointwise likelihood. Compare them by backtest().")
        if fit.data.kind != first.data.kind or not np.array_equal(
            fit.data.values, first.data.values
        ):
            raise InputError(
                f"'{printable(name)}' and '{printable(first_name)}' were fitted to different data. "
                "Scores compare only on the same observations, in the same units."
            )
    return named


def _choose_method(named: dict[str, Fit], method: Method) -> tuple[str, list[Note]]:
    ordered = ", ".join(
        printable(name)
        for name, fit in named.items()
        if not pointwise_of(fit.model).allows_loo(fit.draws, fit.data)
    )
    if method == "lfo":
        return "lfo", []
    if ordered and method == "auto":
        instead = "Every model is scored by leaving the future out instead."
        note = Note(f"{why_not_loo(ordered)} {instead}", code="future-left-out", subject=ordered)
        return "lfo", [note]
    for fit in named.values():
        require_bayesian(
            fit.model, "leave-one-out score (method='lfo' works, except for Historical)"
        )
    if not ordered:
        return "loo", []
    advice = Advice(
        python="Use method='lfo', which leaves the future out.",
        command="Use --method lfo, which leaves the future out.",
    )
    return "loo", [loo_note(ordered, advice)]


def check_request(rows: int, tail: float | None, method: str) -> None:
    """What can be refused before any model is fitted."""
    if method not in ("auto", "loo", "lfo"):
        raise InputError(f"method must be 'auto', 'loo' or 'lfo', not {method!r}.")
    if tail is None:
        return
    share = check_between("tail (the share of worst losses, such as 0.05)", tail, 0, 0.5 + 1e-9)
    if share * rows < 3:
        raise InputError(f"tail={tail} leaves under 3 of {rows} observations. Raise it.")
