"""Stochastic volatility with leverage and Student-t errors."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import xarray as xr
from scipy.special import logit

from varzoo.contract.capabilities import Declaration, FastRoute
from varzoo.contract.inputs import ChoosesSignals
from varzoo.contract.latent import LatentState
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import Pointwise
from varzoo.contract.priors import NU_ABOVE_2, Parameter
from varzoo.contract.protocol import SIGNALS
from varzoo.data.alignment import DAYS_AHEAD, OPEN, RANGE, VOLUME
from varzoo.data.files.limits import check_cells
from varzoo.data.observations import MOSTLY_STALE, Observations
from varzoo.display import listed, quoted
from varzoo.errors import InputError, check_between
from varzoo.inference.chains import run_chains
from varzoo.inference.draws import OBSERVED, Draws, Groups, as_dataset
from varzoo.inference.kernels.latent_volatility import SIGNAL_NU, Parameters, Series
from varzoo.inference.kernels.transport import Prior, Transport
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.models.stochastic.measure import logs_of, measure_of
from varzoo.notes import Note, subject_of
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import StudentT
from varzoo.risk.mixture import NormalMixture

if TYPE_CHECKING:
    import pymc as pm

_SIGNAL_PRIORS = {"offset": (0, 2), "power": (0.35, 0.5), "own": (-1.5, 1), "noise": (-1, 0.7)}
"""The mean and s.d. of the Normal prior on `offset`, the logit of `own` and the others' logs. A
range goes with the first power of volatility and a variance with the second: `power` lies between.
"""
_FEWEST = 20
"""A month of days. With fewer, the prior alone would set the path of volatility."""
_STILL_NU = 4.0
"""Of the fixed law of a day with no move. It has no parameter, so any fat tail would serve."""
_NODES = np.linspace(-1.5, 2.9, 20)
"""Evenly spaced in asinh of the standardised log of a Student-t's mixing variance."""


@builtin
@dataclass(frozen=True)
class StochasticVolatility(
    LatentState, FastRoute, Pointwise, Declaration, ChoosesSignals, Model[Fit]
):
    """A volatility with shocks of its own, whose interval includes not knowing it today.

    With h the log volatility, eta standard Normal and T Student's t(nu)::

        h_{t+1} = mean_h + phi (h_t − mean_h) + step · eta_t,     step = spread · √(1 − phi²)
        y_t = mu + exp(h_t) (rho eta_t + √(1 − rho²) T_t)

    rho is the leverage: below zero, a fall raises tomorrow's volatility. If the signals hold a
    realised variance, or else a range, it is read as a noisy measure S of that day's volatility
    and of the day's own move::

        log S_t = offset + power · ½ log((1 − own) exp(2 h_t) + own y_t²) + noise · t(8)

    There S is relative to its geometric mean, and y and exp(h) to the sample's mean m and standard
    deviation s. The priors are mu ~ N(m, (s / 4)²), mean_h ~ N(log s, 1), atanh rho ~ N(0, 0.5²)
    and those that the settings centre. A value of exactly zero may be a stale price, so it is given
    a fixed law, and says nothing of the volatility.

    Parameters
    ----------
    persistence
        The prior median of phi. Its logit has a standard deviation of 1.
    spread
        The prior median of the long-run standard deviation of h. Its log has one of 0.5.
    nu
        The prior median of the degrees of freedom, above 2. log(nu − 2) has one of 1.
    priors
        A dict of `Prior` by the parameter's name, each of which replaces that prior. `prior_table`
        lists the names.

    References
    ----------
    Kim, S., Shephard, N. and Chib, S. (1998). Stochastic Volatility: Likelihood Inference and
    Comparison with ARCH Models. Review of Economic Studies, 65, 361-393.

    Takahashi, M., Omori, Y. and Watanabe, T. (2009). Estimating Stochastic Volatility Models Using
    Daily Returns and Realized Volatility Simultaneously. Computational Statistics & Data Analysis,
    53, 2404-2426.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> fit = vz.StochasticVolatility().fit(returns, seed=1)
    >>> float(fit.idata.posterior["rho"].mean()) < -0.3  # falls raise the index's volatility
    True
    """

    persistence: float = 0.96
    spread: float = 0.4
    nu: float = 8.0

    state: ClassVar[str] = "h"
    reads = frozenset({SIGNALS})

    def __post_init__(self) -> None:
        check_between("persistence", self.persistence, 0, 1)
        check_between("spread", self.spread)
        check_between("nu", self.nu, 2, 1e6)

    @property
    def _priors(self) -> dict[str, tuple[float, float]]:
        """The mean and s.d. of each one's Normal prior, for standardised data, as sampled."""
        return {
            "mu": (0, 0.25),
            "mean_h": (0, 1),
            "phi": (float(logit(self.persistence)), 1),
            "spread": (np.log(self.spread), 0.5),
            "rho": (0, 0.5),
            "nu": (np.log(self.nu - 2), 1),
        }

    def declare(self, data: Observations) -> pm.Model:
        import pymc as pm

        from varzoo.inference.pymc.declaring import data_containers, location, open_model

        _check(data)
        prior = self._priors
        with open_model(data, day=np.arange(len(data) + 1)) as model:
            y, m, s = data_containers(data)
            mu = location("mu", m, prior["mu"][1] * s)
            level = location("mean_h", pm.math.log(s), prior["mean_h"][1])
            phi = pm.LogitNormal("phi", *prior["phi"])
            spread = pm.LogNormal("spread", *prior["spread"])
            rho = pm.Deterministic("rho", pm.math.tanh(pm.Normal("atanh_rho", *prior["rho"])))
            nu = pm.Deterministic("nu", 2 + pm.LogNormal("nu_minus_2", *prior["nu"]))
            step = pm.Deterministic("step", spread * pm.math.sqrt(1 - phi**2))
            start = pm.Normal.dist(level, spread)
            lags = [(1 - phi) * level, phi]
            h = pm.AR("h", lags, step, constant=True, init_dist=start, dims="day")
            eta = (h[1:] - level - phi * (h[:-1] - level)) / step
            scale = pm.math.exp(h[:-1])
            loc = mu + rho * scale * eta
            width = scale * pm.math.sqrt(1 - rho**2)
            moved = pm.Data("moved", data.values != 0, dims="time")
            both = zip((nu, loc, width), (_STILL_NU, 0, s), strict=True)
            nu, loc, width = (pm.math.where(moved > 0, *pair) for pair in both)
            pm.StudentT(OBSERVED, nu, mu=loc, sigma=width, observed=y, dims="time")
            name = measure_of(data)
            if name:
                logs = logs_of(data, name)
                own = _SIGNAL_PRIORS
                seen = pm.Data("measured_days", np.flatnonzero(np.isfinite(logs)))
                offset = pm.Normal("offset", *own["offset"])
                power = pm.LogNormal("power", *own["power"])
                share = pm.LogitNormal("own", *own["own"])
                noise = pm.LogNormal("noise", *own["noise"])
                q = ((1 - share) * scale**2 + share * (y - m) ** 2)[seen] / s**2
                centred = pm.Data("measures", logs[np.isfinite(logs)] - np.nanmean(logs))
                expected = offset + power * pm.math.log(q) / 2
                pm.StudentT("measure", SIGNAL_NU, mu=expected, sigma=noise, observed=centred)
        return model

    def describe_parameters(self, data: Observations) -> dict[str, Parameter]:
        import pytensor.tensor as pt

        rho = Parameter(low=-1, high=1, source="atanh_rho", to_source=pt.arctanh)
        return super().describe_parameters(data) | {"nu": NU_ABOVE_2, "rho": rho}

    def sample_fast(self, data: Observations, sampling: Sampling) -> Groups:
        _check(data)
        name = measure_of(data)
        kept = 1 if sampling.forecast_only else len(data) + 1
        check_cells(sampling.chains * sampling.draws, kept, "The paths of volatility")
        logs = logs_of(data, name) if name else np.zeros(0)
        y = np.where(data.values == 0, np.nan, data.standardised)
        series = Series(y, logs - np.nanmean(logs) if name else logs)
        priors = self._priors | (_SIGNAL_PRIORS if name else {})
        kernel = Transport(series, Prior(*np.array([*priors.values()], float).T.copy()), kept)
        arrays = run_chains(kernel, sampling.cold(), f"Sampling {self.label}")
        columns = zip(
            Parameters._fields[: len(priors)], np.moveaxis(arrays["x"], 2, 0), strict=False
        )
        found: dict[str, Any] = {name: column.copy() for name, column in columns}
        found["mu"] = data.center + data.scale * found["mu"]
        found["mean_h"] = found.pop("level") + np.log(data.scale)
        found["h"] = np.add(arrays["h"], np.log(data.scale), out=arrays["h"])
        found["spread"] = found["step"] / np.sqrt(1 - found["phi"] ** 2)
        found |= {"atanh_rho": np.arctanh(found["rho"]), "nu_minus_2": found["nu"] - 2}
        return self.adopt({"posterior": as_dataset(found, {"h": ["day"]})}, data, sampling)

    def adopt(self, groups: Groups, data: Observations, sampling: Sampling) -> Groups:
        """It keeps what the signal was centred on, which later days must be centred on too."""
        name = measure_of(data)
        if not name:
            return groups
        known = {"measure_name": name, "measure_mean": np.nanmean(logs_of(data, name))}
        return groups | {"constant_data": groups.get("constant_data", xr.Dataset()).assign(known)}

    def signals_chosen(self, draws: Draws, data: Observations) -> list[str]:
        return [str(draws.constants["measure_name"].item())] if "noise" in draws else []

    def step(
        self, draws: Draws, state: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, Distribution]:
        """The state is a day ahead, since each return is bound up with the step after it."""
        eta = rng.standard_normal(len(state))
        level = draws["mean_h"]
        after = level + draws["phi"] * (state - level) + draws["step"] * eta
        return after, _given(draws, state[:, None], eta[:, None])

    def next_day(self, draws: Draws, state: np.ndarray, rng: np.random.Generator) -> Distribution:
        """Over eta and T, by quadrature in the variance that makes T a mixture of Normals."""
        nu = draws["nu"][:, None]
        rho = draws["rho"][:, None]
        log_variance = np.sqrt(2 / nu) * 1.5 * np.sinh(_NODES)
        weight = np.cosh(_NODES) * np.exp(-nu / 2 * (log_variance + np.expm1(-log_variance)))
        scale = np.exp(state)[:, None] * np.sqrt(rho**2 + (1 - rho**2) * np.exp(log_variance))
        return NormalMixture(weight / weight.sum(axis=1, keepdims=True), draws["mu"], scale)

    def evidence(
        self, draws: Draws, state: np.ndarray, data: Observations, later: Observations, day: int
    ) -> np.ndarray | float:
        names = self.signals_chosen(draws, data)
        if not names:
            return 0.0
        assert data.signals is not None and later.signals is not None  # noqa: PT018
        now = later.signals[names[0]].iloc[day]
        before = (later if day else data).signals[names[0]].iloc[day - 1]  # type: ignore[index]
        if not now > 0 or now == before:
            return 0.0
        own = draws["own"]
        square = (later.values[day] - data.center) ** 2
        q = ((1 - own) * np.exp(2 * state) + own * square) / data.scale**2
        expected = draws["offset"] + draws["power"] * np.log(q) / 2
        error = (np.log(now) - draws.constants["measure_mean"].item() - expected) / draws["noise"]
        return -(SIGNAL_NU + 1) / 2 * np.log1p(error**2 / SIGNAL_NU) - np.log(draws["noise"])

    def has_news(self, value: float) -> bool:
        return super().has_news(value) and value != 0

    def ordered(self, data: Observations) -> bool:
        return True

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        """As declared: each day given the whole path of volatility."""
        h = draws["h"]
        level = draws["mean_h"][:, None]
        now = h[:, :-1][:, rows]
        after = h[:, 1:][:, rows]
        eta = (after - level - draws["phi"][:, None] * (now - level)) / draws["step"][:, None]
        law = _given(draws, now, eta)
        moved = data.values[rows] != 0
        both = zip((law.nu, law.loc, law.scale), (_STILL_NU, 0, data.scale), strict=True)
        return StudentT(*(np.where(moved, *pair) for pair in both))

    def replicate(self, draws: Draws, data: Observations, rng: np.random.Generator) -> np.ndarray:
        return self.conditionals(draws, data, slice(None)).sample(len(data), rng)

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        if data.signals is None:
            return []
        chosen = self.signals_chosen(draws, data)
        from_prices = DAYS_AHEAD, OPEN, VOLUME, RANGE
        unread = [name for name in data.signals if name not in (*chosen, *from_prices)]
        found = []
        if unread:
            note = Note(
                f"{self.label} does not use {listed(unread)}. It reads one signal with 20 values "
                "or more: a realised variance, named as such or RV, or else the range.",
                code="signal-not-used",
                subject=subject_of(unread),
            )
            found.append(note)
        if chosen and np.isnan(logs_of(data, chosen[0])[-1]):
            statement = f"The signal {quoted(chosen[0])} has no new value on the last day."
            found.append(Note(statement, code="stale-signal", subject=chosen[0]))
        return found


def _given(draws: Draws, h: np.ndarray, eta: np.ndarray) -> StudentT:
    rho = draws["rho"][:, None]
    scale = np.exp(h)
    loc = draws["mu"][:, None] + rho * scale * eta
    return StudentT(draws["nu"], loc, scale * np.sqrt(1 - rho**2))


def _check(data: Observations) -> None:
    if len(data) < _FEWEST:
        raise InputError(f"Stochastic volatility needs {_FEWEST} values, and got {len(data)}.")
    if data.zero_share > MOSTLY_STALE:
        raise InputError(
            f"{data.zero_share:.0%} of the values are zero, and stochastic volatility has no room "
            "for such days. Use the rows since trading became regular, or DPMixture()."
        )
