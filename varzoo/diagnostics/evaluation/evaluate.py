"""Every backtest, on anyone's forecasts."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from varzoo.diagnostics.evaluation import clustering, coverage, shortfall, transform
from varzoo.diagnostics.evaluation.evidence import evidence, graded_tests
from varzoo.diagnostics.evaluation.grade import HEEDED, Evidence, grade
from varzoo.diagnostics.evaluation.inputs import Forecasts, line_up
from varzoo.diagnostics.evaluation.simulation import UNTESTABLE, Hits, Outcome, Simulator
from varzoo.errors import check_count
from varzoo.notes import Advice, Note, gather, warn
from varzoo.risk.levels import check_level

FEW_EXCEPTIONS = 10
"""With fewer expected, no large-sample p-value is reported."""


def evaluate(
    returns: Any,
    var: Any,
    level: float = 0.99,
    es: Any = None,
    *,
    pit: Any = None,
    horizon: int = 1,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Test VaR forecasts, and optionally ES and the whole distribution, against what happened.

    Parameters
    ----------
    returns
        Realised returns, gains positive, oldest first: a Series, array or list.
    var
        The VaR forecast for each day, positive for a loss and in the units of `returns`, or one
        number for all days. An exception is `return < -var`. A Series is matched by date, and
        may cover only part of `returns`. A day after the first forecast that is NaN or skipped
        had no forecast: the tests leave it out, and the grade is at best "doubtful".
    level
        The confidence level of `var` and `es`, such as 0.99.
    es
        ES forecasts, given like `var`. They add the tests "acerbi_szekely" (Z₂),
        "exceedance_residuals", "es_size" and "es_bound". None leaves those out.
    pit
        The probability integral transform: each day's forecast cdf at the realised return, so small
        for a loss. It adds "du_escanciano", "du_escanciano_conditional" and "pit". None leaves
        those out.
    horizon
        The number of days that a forecast covers. Above 1, each row of `returns` must already be
        the sum of that many days from its date on. Such rows overlap, so only every `horizon`-th is
        tested.
    seed
        Fixes the simulated p-values. None gives fresh random numbers.

    Returns
    -------
    pandas.DataFrame
        Indexed by test, with its `statistic`. `p_value` is the customary p-value and `method` its
        source: "chi2" or "normal" where the test has such a limit and 10 or more exceptions are
        expected, else "exact", "simulated", "bootstrap" or "bound"; "untestable" if the sample
        holds nothing to test. `p_finite` never relies on the limit.

        Decide by `attrs["grade"]`: "holds", "doubtful", "fails" or "too little data". `attrs`
        also holds the `direction` of a miss ("too bold", "too cautious", "badly timed" or None),
        the `verdict` in words, `var_factor` (what VaR had to be multiplied by to be on target),
        `es_ratio` (mean loss over mean ES on exceptions), `n`, `exceptions`, `expected`,
        `missing` and `notes`.

    Examples
    --------
    A fixed 99% VaR of 2% was too low for the S&P 500.

    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(1000)
    >>> table = vz.evaluate(returns, var=0.02, level=0.99)
    >>> print(table.attrs["exceptions"], round(table.attrs["expected"]), table.attrs["grade"])
    26 10 fails
    >>> print(table.loc["kupiec", "p_value"] < 0.001)
    True
    """
    level = check_level(level)
    horizon = check_count("horizon", horizon)
    if seed is not None:
        seed = check_count("seed", seed, 0)
    given = line_up(returns, var, level, es, pit, gaps=True)
    if horizon > 1 and _seem_separate(given.returns):
        note = Note(
            f"Neighbouring returns are unrelated, so they cannot be overlapping "
            f"{horizon}-day sums.",
            code="returns-not-overlapping",
            advice=Advice(
                python=f"Pass returns.rolling({horizon}).sum().shift({1 - horizon}), or horizon=1 "
                "if they are sums that do not overlap."
            ),
        )
        warn(note)
        given = replace(given, notes=(*given.notes, note))
    return tabulate(given, horizon, seed)


def tabulate(given: Forecasts, horizon: int = 1, seed: int | None = 0) -> pd.DataFrame:
    """As `evaluate`, on forecasts that are lined up already."""
    tested = given.tested(horizon)
    outcomes = run_tests(tested, Simulator(given.alpha, np.random.default_rng(seed)))
    found = evidence(given, tested, {test: outcomes[test] for test in HEEDED if test in outcomes})
    table = pd.DataFrame(
        [_row(outcome, found.expected) for outcome in outcomes.values()],
        index=pd.Index(list(outcomes), name="test"),
        columns=["statistic", "p_value", "method", "p_finite"],
    )
    graded = grade([found])
    notes = list(given.notes)
    if horizon > 1:
        statement = (
            f"{horizon}-day returns overlap, so one row in every {horizon} is tested: "
            f"{len(tested)} of {len(given)}."
        )
        notes.append(Note(statement, code="overlap-thinned"))
    table.attrs = {
        "grade": graded.grade,
        "direction": graded.direction,
        "verdict": " ".join(graded.sentences("The forecast")),
        "n": found.days,
        "exceptions": found.exceptions,
        "expected": found.expected,
        "missing": found.missing,
        "var_factor": found.var_factor,
        "es_ratio": found.es_ratio,
        "notes": gather(notes, _notes_on_power(found, outcomes)),
    }
    return table


def run_tests(forecasts: Forecasts, simulator: Simulator) -> dict[str, Outcome]:
    """Every test that the forecasts allow, by name."""
    alpha = forecasts.alpha
    hits = Hits.observed(forecasts.exceptions)
    null = simulator.independent(len(forecasts))
    graded = graded_tests(forecasts, null, simulator)
    outcomes = {
        "binomial": coverage.binomial(hits, alpha),
        "kupiec": graded["kupiec"],
        "independence": graded["independence"],
        "conditional_coverage": coverage.conditional_coverage(hits, null, alpha),
        "first_failure": coverage.first_failure(hits, alpha),
        "duration": clustering.duration(hits, simulator),
        "dynamic_quantile": graded["dynamic_quantile"],
    }
    if forecasts.es is not None:
        loss, var, _ = forecasts.in_units_of_es()
        outcomes["acerbi_szekely"] = shortfall.acerbi_szekely(loss, var, simulator)
        outcomes["exceedance_residuals"] = shortfall.exceedance_residuals(loss, var, simulator)
    pit = forecasts.pit
    if pit is not None:
        outcomes["du_escanciano"] = transform.du_escanciano(pit, null, simulator)
        outcomes["du_escanciano_conditional"] = transform.du_escanciano_conditional(
            pit, null, simulator
        )
        outcomes["pit"] = transform.uniformity(pit, simulator)
    return outcomes | graded


def _seem_separate(returns: np.ndarray) -> bool:
    """Overlapping sums of two days or more have an autocorrelation of a half or more."""
    e = returns - returns.mean()
    return len(e) >= 100 and bool(e[1:] @ e[:-1] < 0.2 * (e @ e))


def _row(outcome: Outcome, expected: float) -> tuple[float, float, str, float]:
    if outcome.p_limit is None or expected < FEW_EXCEPTIONS:
        return float(outcome.statistic), outcome.p_finite, outcome.method, outcome.p_finite
    return float(outcome.statistic), outcome.p_limit, outcome.limit, outcome.p_finite


def _notes_on_power(found: Evidence, outcomes: dict[str, Outcome]) -> list[Note]:
    """Notes on what the tests could not have detected."""
    notes = []
    if found.expected < FEW_EXCEPTIONS:
        statement = (
            f"Only {found.expected:.3g} exceptions are expected, so p-values are exact or "
            "simulated, and a wrong model can easily pass."
        )
        notes.append(Note(statement, code="few-expected-exceptions"))
    if found.es_unusable:
        statement = (
            f"ES is missing, infinite or not positive on {found.es_unusable} of {found.days} days, "
            "which the tests of ES leave out."
        )
        notes.append(Note(statement, code="es-unusable"))
    untestable = [name for name, outcome in outcomes.items() if outcome is UNTESTABLE]
    if untestable:
        statement = (
            f"The sample holds nothing to test for {', '.join(untestable)}: a p-value of 1 there "
            "is no evidence for the model."
        )
        notes.append(Note(statement, code="nothing-to-test"))
    return notes
