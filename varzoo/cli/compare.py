"""`varzoo compare`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Option

import varzoo as vz
from varzoo.cli import options
from varzoo.cli.output import Output
from varzoo.errors import InputError
from varzoo.notes import Note, warn


def compare(
    source: options.Source,
    out: Output,
    names: options.ModelNames = None,
    volatility: options.Volatility = None,
    level: options.Level = 0.99,
    tail: Annotated[
        float | None, Option(help="Score only this share of worst losses, such as 0.05.")
    ] = None,
    method: Annotated[
        str, Option(help="loo, lfo (leave the future out), or auto: lfo if any is filtered.")
    ] = "auto",
) -> None:
    """Rank models by how well they predict data that they have not seen."""
    from varzoo.diagnostics.comparing.comparison import check_request
    from varzoo.diagnostics.comparing.ranking import RULE
    from varzoo.models.default import candidates
    from varzoo.models.spec import several
    from varzoo.report import prose
    from varzoo.risk.levels import check_level

    level = check_level(level)
    ordered = volatility is None and method != "loo"
    models = several(names or candidates(source.losses, ordered), volatility)
    if len(models) < 2:
        raise InputError("Name at least two different models to compare, or none.")
    source = source.for_model(names, volatility)
    values = source.read_one(out)
    check_request(len(values), tail, method)
    fits = fit_all(models, values, source, out, required=bool(names))
    table = vz.compare(fits, tail, level=level, method=method)  # type: ignore[arg-type]
    about = {key: table.attrs[key] for key in ("method", "level", "verdict")}
    out.fields |= {"n_observations": len(values), "tail": tail, **about, "comparison": table}
    out.text(prose.scoring(table.attrs["method"], tail))
    if source.kind_read.two_sided:
        out.text("VaR and ES are of a fall, in the series' own units.")
    out.table(prose.comparison_table(table, prose.amounts(source.kind_read)))
    out.text(f"{table.attrs['verdict']} {RULE}")


def fit_all(
    models: Mapping[str, vz.Model], values: Any, source: options.Source, out: Output, required: bool
) -> dict[str, vz.Fit]:
    """Fit each model. One not `required` is skipped, aloud, if the data does not suit it."""
    from varzoo.data.observations import observe

    data = observe(values, **source.options_for(models, out))
    fits = {}
    for name, model in models.items():
        out.say(f"Fitting {name}.")
        try:
            fits[name] = model.fit(data, **out.run_options)
        except InputError as error:
            if required:
                raise
            warn(Note(f"{name} is left out. {error}", code="model-left-out", subject=name))
    if len(fits) < 2:
        raise InputError("Under two models could be fitted, for the reasons in the notes above.")
    return fits
