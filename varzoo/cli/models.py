"""`varzoo models`, and the choice of a command's model."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from varzoo.cli.output import Output, aligned
from varzoo.cli.streams import print_answer
from varzoo.data.kind import LOSSES, RETURNS
from varzoo.models.registry import PANEL_MODELS, ZOO
from varzoo.notes import Note

if TYPE_CHECKING:
    from varzoo.models.spec import ModelSpec


def models(
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of a table.")] = False,
    seed: Annotated[int | None, Option(hidden=True)] = None,
) -> None:
    """List the models."""
    rows = [
        {
            "name": name,
            "class": home.partition(":")[2],
            "summary": text,
            "panel": name in PANEL_MODELS,
        }
        for name, (home, text) in ZOO.items()
    ]
    if as_json:
        print_answer(json.dumps({"models": rows}, indent=2))
        return
    print_answer(
        aligned([[row["name"], row["class"], row["summary"]] for row in rows], str.ljust)
        + "\n\nThe last two are for `varzoo portfolio`. Give any other a volatility filter with\n"
        "--volatility har|gjr|garch|ewma, or by name: --model dp-mixture+har."
    )


def choose(
    name: str | None, volatility: str | None, values: Any, losses: bool, out: Output
) -> ModelSpec:
    """The model that was asked for, or else the default for this data, said aloud."""
    from varzoo.data.observations import observe
    from varzoo.models.default import default_for
    from varzoo.models.spec import ModelSpec

    if name is not None or volatility is not None:
        usual = "gpd-tail" if losses else "dp-mixture"
        return ModelSpec.of(name or usual, volatility)
    default = default_for(observe(values, LOSSES if losses else RETURNS, panel=True))
    out.say_routine(Note(f"Model: {default.reason}", code="default-model"))
    return default.spec
