"""How an answer moves with a model's settings."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from numbers import Real
from typing import Any, cast

import pandas as pd

from varzoo.diagnostics.protocol import Fit, Fittable
from varzoo.display import readable
from varzoo.errors import InputError, printable
from varzoo.inference.sampling import choose_seed
from varzoo.notes import gather
from varzoo.risk.levels import check_level, interval_ends, percent
from varzoo.risk.measures import check_measure


def sensitivity(
    model: Fittable | Callable[..., Fittable],
    returns: Any,
    settings: Mapping[str, Iterable[Any]],
    level: float = 0.99,
    measure: str = "VaR",
    interval: float = 0.9,
    summary: Callable[[Any], Any] | None = None,
    seed: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Refit under each value of a setting, and tabulate the risk.

    Parameters
    ----------
    model
        A model, or a function that makes one from the settings, such as `MeanPPM.paper`.
    returns
        Log returns, gains positive, oldest first: one series, or a DataFrame for a model of several
        assets.
    settings
        The values to try, as in `{"c": [0.1, 1, 10]}`. Several settings move together, and so need
        equally many values. A dot reaches into a model within a model: `"model.c"` for `Filtered`.
    level
        The confidence level, such as 0.99.
    measure
        "VaR" for Value-at-Risk, or "ES" for expected shortfall.
    interval
        The probability inside the central interval: 0.9 runs from the 5% to the 95% quantile.
    summary
        Reports something else: a function from a fit to a dict or Series. A panel model needs one,
        such as `lambda fit: fit.portfolio(weights).risk(0.99).iloc[0]`. None reports the row of
        `Fit.risk` for `measure` and `level`.
    seed
        The seed that every fit gets. If None, one is chosen and kept in `attrs["seed"]`.
    **options
        Passed to each `Model.fit`: `draws`, `tune`, `chains`, `sampler`, `kind`, `unit`, `signals`,
        `events`, `progress` and `cores`.

    Returns
    -------
    pandas.DataFrame
        One row per value, indexed by the settings. The columns are those of `Fit.risk`
        (`predictive`, `mean`, `median`, `lower`, `upper`, `mcse`, `ess` and `r_hat`), or what
        `summary` gives. One more, `ok`, says whether `diagnose()` passed, and `attrs["notes"]` says
        why not.
    """
    level = check_level(level)
    measure = check_measure(measure)
    seed = choose_seed(seed)
    interval_ends(interval)
    steps = _steps(settings)
    models = [_variant(model, step) for step in steps]
    if summary is None and any(variant.panel for variant in models):
        raise InputError(
            "A panel model has no risk of its own. Pass summary, as in "
            "summary=lambda fit: fit.portfolio(weights).risk(0.99).iloc[0]."
        )

    def risk(fit: Fit) -> pd.Series:
        return fit.risk(level, interval, quiet=True).loc[(measure, level)]

    rows = []
    notes = []
    for step, variant in zip(steps, models, strict=True):
        fit = variant.fit(returns, seed=seed, **options)
        row = summary(fit) if summary else risk(cast(Fit, fit))
        diagnosis = fit.diagnose()
        if not isinstance(row, Mapping | pd.Series):
            raise InputError(f"summary must return a dict or Series, not {type(row).__name__}.")
        rows.append({**row, "ok": diagnosis.ok})
        where = printable(", ".join(f"{name} = {value}" for name, value in step.items()))
        notes += [note.within(f"With {where}") for note in diagnosis.findings]
    keys = [{name: _as_label(value) for name, value in step.items()} for step in steps]
    index = pd.MultiIndex.from_frame(pd.DataFrame(keys))
    table = pd.DataFrame(rows, index if index.nlevels > 1 else index.get_level_values(0))
    table.attrs = {"notes": gather(notes), "seed": seed}
    if summary is None:
        table.attrs |= {
            "what": f"{percent(level)} {measure}",
            "interval": interval,
            "kind": fit.data.kind,
            "per_unit": fit.data.per_unit,
        }
    return table if fit.data.kind.is_return else readable(table)


def _steps(settings: Mapping[str, Iterable[Any]]) -> list[dict[str, Any]]:
    """One dict of settings per fit."""
    lists = isinstance(settings, Mapping) and all(
        isinstance(name, str) and isinstance(values, Iterable) and not isinstance(values, str)
        for name, values in settings.items()
    )
    if not lists:
        raise InputError("settings must map names to lists of values, as in {'c': [0.1, 1, 10]}.")
    columns = [list(values) for values in settings.values()]
    if len({len(column) for column in columns}) != 1 or not columns[0]:
        raise InputError("Give every setting the same number of values, and at least one.")
    return [dict(zip(settings, values, strict=True)) for values in zip(*columns, strict=True)]


def _variant(model: Fittable | Callable[..., Fittable], step: dict[str, Any]) -> Fittable:
    if isinstance(model, Fittable) and not isinstance(model, type):
        return _changed(model, step)
    try:
        made = model(**step)
    except TypeError as error:
        raise InputError(f"No model can be made from these settings: {printable(error)}.") from None
    if not isinstance(made, Fittable):
        raise InputError(f"The function must return a model, not {type(made).__name__}.")
    return made


def _changed(owner: Any, changes: dict[str, Any]) -> Any:
    """A copy of a dataclass or tuple, with all changes made at once so that it is checked once."""
    if isinstance(owner, tuple | list):
        current = {str(position): item for position, item in enumerate(owner)}
    else:
        known = fields(owner) if is_dataclass(owner) else ()
        current = {field.name: getattr(owner, field.name) for field in known if field.init}
    inner: dict[str, dict[str, Any]] = {}
    for path, value in changes.items():
        name, _, rest = path.partition(".")
        if name not in current:
            raise InputError(
                f"{type(owner).__name__} has no setting '{printable(name)}'. It has: "
                f"{', '.join(current) or 'none'}. A dot reaches an inner model's, as in 'model.c'."
            )
        if rest:
            inner.setdefault(name, {})[rest] = value
        else:
            current[name] = value
    current |= {name: _changed(current[name], nested) for name, nested in inner.items()}
    if isinstance(owner, tuple | list):
        return tuple(current.values())
    return replace(owner, **current)


def _as_label(value: Any) -> Any:
    return value if isinstance(value, Real | str) else str(value)
