"""Evaluating parts of a declared model at a posterior's draws. Importing this imports PyMC."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor
from pymc.pytensorf import compile as compile_graph
from pytensor.compile import SharedVariable
from pytensor.graph.replace import clone_replace
from pytensor.graph.traversal import ancestors
from pytensor.scan.op import Scan
from pytensor.tensor.math import Sum

from varzoo._runtime import Recent
from varzoo.data.observations import Observations
from varzoo.inference.draws import OBSERVED, Draws
from varzoo.inference.pymc.nuts import graph_digest

_FEW_DRAWS = 16
"""Up to so many draws, running a graph in Python is quicker than compiling it."""
_compiled: Recent[tuple[str, str], tuple[Callable, list[Any]]] = Recent(32)


class Graph:
    """A declared model, with the variables that are `known` from the draws as its inputs."""

    def __init__(self, declared: pm.Model, known: Collection[Any]):
        self.declared = declared
        self.inputs = {v: v.type(v.name) for v in declared.unobserved_RVs if v.name in known}
        self.observed = {v: declared.rvs_to_values[v] for v in declared.observed_RVs}

    def given(self, variable: Any) -> Any:
        """The variable as a function of the inputs, with what is observed at its value."""
        others = {v: value for v, value in self.observed.items() if v is not variable}
        known = {v: value for v, value in self.inputs.items() if v is not variable}
        return clone_replace(variable, known | others, rebuild_strict=False)

    def log_density(self, variable: Any) -> Any:
        value = (self.inputs | self.observed).get(variable)
        term = self.given(variable)
        return term if value is None else pm.logp(term, value, warn_rvs=False)

    def total(self, terms: Sequence[Any], draws: Draws) -> np.ndarray:
        """The summed log density of some variables and potentials, by draw."""
        outputs = [self.log_density(term).sum() for term in terms]
        return np.sum(list(self.evaluate(outputs, draws)), axis=1)

    def evaluate(
        self, outputs: list[Any], draws: Draws, extra: dict[Any, np.ndarray] | None = None
    ) -> Iterator[list[np.ndarray]]:
        """The outputs for each draw. `extra` has further inputs, with one row per draw.

        `pm.Data` enters as an input too, so the same model of other data compiles nothing.
        """
        shared = {v: v.type() for v in ancestors(outputs) if isinstance(v, SharedVariable)}
        outputs = clone_replace(outputs, shared)
        rows = self._rows(outputs, draws) | (extra or {})
        rows |= {stand_in: [v.get_value()] * len(draws) for v, stand_in in shared.items()}
        inputs = [variable for variable in ancestors(outputs) if variable in rows]
        key = graph_digest(outputs), _mode(outputs, draws)
        with _compiled.lock:
            if key not in _compiled:
                # The outputs are kept so that no other object takes an id that the key holds.
                _compiled[key] = _compile(inputs, outputs, key[1]), outputs
            function, _ = _compiled[key]
        for s in range(len(draws)):
            with _compiled.lock, np.errstate(all="ignore"):
                values = function(*(rows[variable][s] for variable in inputs))
            yield values

    def simulate(self, variable: Any, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        """One value of a random variable for each draw."""
        output = self.given(variable)
        rows = self._rows([output], draws)
        mode = _mode([output], draws)
        seed = int(rng.integers(2**63))
        with _compiled.lock:
            function = _compile(list(rows), output, mode, seed)
        return np.array([function(*(a[s] for a in rows.values())) for s in range(len(draws))])

    def _rows(self, outputs: list[Any], draws: Draws) -> dict[Any, Any]:
        used = set(ancestors(outputs))
        return {v: np.asarray(draws[v.name], v.dtype) for v in self.inputs.values() if v in used}


class Likelihood:
    """The declared variable that observes the sample, in the data's units.

    It may leave out the `first` days, and may observe shift + stretch · values.
    """

    def __init__(self, graph: Graph, variable: Any, data: Observations, line: np.ndarray):
        self.graph = graph
        self.variable = variable
        self.data = data
        self.shift, self.stretch = line
        self.seen = graph.observed[variable].eval(mode="FAST_COMPILE")
        self.first = len(data) - len(self.seen)

    @classmethod
    def of(cls, graph: Graph, data: Observations) -> "Likelihood | None":
        """None if no observed variable is the sample, as when a potential holds the likelihood."""
        for variable in sorted(graph.observed, key=lambda v: v.name != OBSERVED):
            seen = graph.observed[variable].eval(mode="FAST_COMPILE")
            if seen.ndim == 1 and 2 < len(seen) <= len(data) and np.ptp(seen) > 0:
                values = data.values[-len(seen) :]
                line = np.polynomial.Polynomial.fit(values, seen, 1).convert()
                if np.abs(line(values) - seen).max() < 1e-6 * seen.std():
                    return cls(graph, variable, data, line.coef)
        return None

    def log_densities(self, draws: Draws, x: np.ndarray | None = None) -> np.ndarray | None:
        """By draw and day, at the sample or else at `x`. None if PyMC has only their sum."""
        if self._logp is None:
            return None
        return self._by_day(self._logp, draws, x) + np.log(abs(self.stretch))

    def cdf(self, draws: Draws, x: np.ndarray) -> np.ndarray | None:
        """By draw and day. None if PyMC has no distribution function for the variable."""
        if self._logcdf is None:
            return None
        below = np.exp(self._by_day(self._logcdf, draws, x))
        return below if self.stretch > 0 else 1 - below

    def replicate(self, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        series = np.tile(self.data.values, (len(draws), 1))
        simulated = self.graph.simulate(self.variable, draws, rng)
        series[:, self.first :] = (simulated - self.shift) / self.stretch
        return series

    @cached_property
    def _value(self) -> Any:
        return self.variable.type("value")

    @cached_property
    def _logp(self) -> Any:
        """A time series such as `pm.GARCH11` has one term, a sum over the days, which is undone."""
        logp = pm.logp(self.graph.given(self.variable), self._value, warn_rvs=False)
        while logp.ndim == 0 and logp.owner is not None:
            if not (isinstance(logp.owner.op, Sum) or logp.owner.op.view_map):
                break
            logp = logp.owner.inputs[0]
        return logp if logp.ndim == 1 else None

    @cached_property
    def _logcdf(self) -> Any:
        with suppress(NotImplementedError):
            return pm.logcdf(self.graph.given(self.variable), self._value, warn_rvs=False)

    def _by_day(self, output: Any, draws: Draws, x: np.ndarray | None) -> np.ndarray:
        at = self.seen if x is None else self.shift + self.stretch * x[:, self.first :]
        at = np.broadcast_to(at.astype(self._value.dtype), (len(draws), len(self.seen)))
        out = np.full((len(draws), len(self.data)), np.nan)
        for s, (values,) in enumerate(self.graph.evaluate([output], draws, {self._value: at})):
            out[s, -len(values) :] = values
        return out


def _mode(outputs: list[Any], draws: Draws) -> str:
    """NumPy evaluates a graph at once, without compiling, but is slow in a loop over the days."""

    def loops(variables: list[Any]) -> bool:
        ops = [v.owner.op for v in ancestors(variables) if v.owner is not None]
        return any(isinstance(op, Scan) or loops(getattr(op, "inner_outputs", [])) for op in ops)

    return "NUMBA" if len(draws) > _FEW_DRAWS and loops(outputs) else "FAST_COMPILE"


def _compile(inputs: list[Any], outputs: Any, mode: str, seed: int | None = None) -> Callable:
    """Without a C compiler, which PyTensor would otherwise run for a minute on inner graphs."""
    with warnings.catch_warnings(), pytensor.config.change_flags(cxx=""):
        warnings.filterwarnings("ignore", "Numba will use object mode")  # only about speed
        return compile_graph(inputs, outputs, mode=mode, random_seed=seed)
