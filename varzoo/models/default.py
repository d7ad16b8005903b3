"""The models for those who name none."""

from inspect import signature
from os import PathLike
from typing import Any, NamedTuple

import numpy as np

from varzoo.data.alignment import align
from varzoo.data.kind import LOSSES, RETURNS, Kind, kind_of
from varzoo.data.losses import read_losses
from varzoo.data.observations import MOSTLY_STALE, Observations, Unit, observe
from varzoo.data.returns import read_returns, usual_returns
from varzoo.data.signals import joined, own_signals
from varzoo.data.tables.series_file import SeriesFile
from varzoo.errors import InputError
from varzoo.models.base import Model
from varzoo.models.spec import ModelSpec
from varzoo.models.volatility.filtered import FilteredFit
from varzoo.models.volatility.har import Har
from varzoo.results.fit import Fit

_READ_FIRST = (
    "To choose a column or rows, read the file first, as in "
    "fit(read_returns(path, column='IBM', last=500))."
)


class Default(NamedTuple):
    """A model's name and filter, and a sentence on why it was chosen."""

    spec: ModelSpec
    reason: str

    @property
    def model(self) -> Model:
        return self.spec.model()


def default_for(data: Observations) -> Default:
    """The default for one series, or for each series of a panel."""
    if not data.kind.is_time_series:
        reason = "a generalised Pareto tail, the default for losses."
        return Default(ModelSpec("gpd-tail", "none"), reason)
    days = np.isfinite(data.values).sum(axis=0)
    if days.min() < Har.enough:
        reason = f"it needs {Har.enough} returns"
    elif np.max((data.values == 0).sum(axis=0) / days) > MOSTLY_STALE:
        reason = "so many zero returns would mislead it"
    else:
        reason = (
            "the DP mixture with HAR volatility, as one model (--volatility none turns that off)."
        )
        return Default(ModelSpec("dp-mixture", "har"), reason)
    reason = f"the DP mixture, with no volatility filter: {reason}."
    return Default(ModelSpec("dp-mixture", "none"), reason)


def candidates(losses: bool, ordered: bool) -> list[str]:
    """The models to compare when none is named. `ordered` ones follow volatility themselves."""
    if losses:
        return ["gpd-tail", "dp-mixture", "student-t"]
    papers = ["student-t", "dp-mixture", "mean-ppm", "variance-ppm", "gpd-tail"]
    changing = ["dp-mixture+har", "sv"] if ordered else []
    return [*changing, *papers, "normal"]


def fit(returns: Any, signals: Any = None, **options: Any) -> FilteredFit | Fit:
    """Fit the default model to one series, and return a fit that gives its VaR and ES.

    The model is the one that the command line would choose:

    - `Filtered(DPMixture(), "har")` for most series. Its volatility follows recent returns and any
      signals, and its residual may have any shape.
    - `DPMixture()` alone, if there are under 60 values or over 30% of them are zero.
    - `GPDTail()`, if `kind` is "losses".

    To choose for yourself, call a model's own `fit`, as in `StudentT().fit(returns)`.

    Parameters
    ----------
    returns
        Log returns, gains positive, oldest first: a Series, one-column DataFrame, array or list,
        with no NaN. `read_returns` and `to_returns` make them from prices. Or the path of a file,
        which is read as `varzoo risk` reads it: its latest 2,500 rows or fewer, with its own
        signals.
    signals
        Positive series that help to forecast volatility, by date, as from `read_signals`. Each
        value must be known at that day's close. Of the built-in models, only the "har" filter reads
        them. None uses the returns alone.
    **options
        Any of the other parameters below, by name.

    Returns
    -------
    Fit
        The posterior. Its `risk()` gives VaR and ES with their intervals, positive for a loss and
        in the data's units, and `model` says which model was chosen. With the volatility filter it
        also has `volatility` and `drivers()`.

    Other Parameters
    ----------------
    draws
        The posterior draws kept from each chain. The default is 1,000.
    tune
        The draws that each chain makes first, and discards. The default is 1,000.
    chains
        The number of independent chains. The default is 4.
    seed
        Fixes the result, whatever `cores` is. By default one is chosen and kept in `fit.seed`.
    sampler
        "auto", the default, takes the model's fastest route. "pymc" runs `pm.sample` on the
        declared model.
    kind
        What the data is: "returns" (the default), "losses" (positive for a loss), "pnl" (profit and
        loss in money, gains positive) or "levels" (the changes in a yield or spread). A series from
        `read_returns` already says if it is one of the last two.
    unit
        Whether a return of 1% is written 0.01 ("fraction") or 1.0 ("percent"). Only money amounts
        and prices depend on it. By default, returns are taken as percent if their mean absolute
        value is over 0.1.
    events
        The dates of scheduled events such as earnings, past and coming: a file's path, or a table
        as from `read_events`. The default has none.
    progress
        Whether to show a progress bar in a terminal or notebook. The default is True.
    cores
        The most processor cores to use. The default is all.
    risk_only
        If True, a long series stops as soon as its risk has mixed, as in the commands, so that
        the same seed gives their digits. By default it also waits for the parameters.
    target_accept, nuts
        As for `Model.fit`. They matter only with `sampler="pymc"`.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> fit = vz.fit(returns, signals=vz.load_signals("sp500"), seed=1)
    >>> fit.model.label
    'HAR-filtered DPMixture'
    >>> print(f"{fit.value_at_risk(0.99):.2f}")
    0.05
    """
    kind = options.pop("kind", "returns")
    unit = options.pop("unit", None)
    if isinstance(returns, str | PathLike):
        reading = sorted(options.keys() & signature(read_returns).parameters.keys())
        if reading:
            raise InputError(f"fit takes no {reading[0]}=. {_READ_FIRST}")
        returns, signals, kind = _as_the_command_reads(returns, signals, kind, unit)
        unit = "fraction" if kind.is_return else None
    data = observe(returns, kind, unit, signals=signals, events=options.pop("events", None))
    return default_for(data).model.fit(data, **options)


def _as_the_command_reads(
    path: Any, signals: Any, holds: str | None, unit: Unit | None
) -> tuple[Any, Any, Kind]:
    """A file's usual rows, its own signals beside any others, and the kind of those rows.

    `holds` says what is in the file, as the readers take it, and so may be "prices".
    """
    if holds == LOSSES:
        return read_losses(path), signals, LOSSES
    file = SeriesFile.open(path)
    stated = None if holds == RETURNS else holds  # the reader tells prices from returns
    values, panel = usual_returns(file, None, stated, unit, None)
    if values.ndim > 1:
        raise InputError(f"The file holds {values.shape[1]} series. {_READ_FIRST}")
    others = {} if signals is None else {"signals": align(signals, values.index)}
    return values, joined(own_signals(file, panel, values), others), kind_of(values)
