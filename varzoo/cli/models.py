"""`varzoo models`, and the choice of a command's model."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from varzoo.cli.output import Output, aligned
from varzoo.models.registry import ZOO

if TYPE_CHECKING:
    from varzoo.models.spec import ModelSpec


def models(
    as_json: Annotated[bool, Option("--json", help="Print JSON instead of a table.")] = False,
    seed: Annotated[int | None, Option(hidden=True)] = None,
) -> None:
    """List the models."""
    rows = [
        {"name": name, "class": home.partition(":")[2], "summary": text, "panel": "panel." in home}
        for name, (home, text) in ZOO.items()
    ]
    if as_json:
        print(json.dumps({"models": rows}, indent=2))
        return
    print(aligned([[*row.values()][:3] for row in rows], str.ljust))
    print("\nThe last two are for `varzoo portfolio`. Give any other a volatility filter with")
    print("--volatility har|gjr|garch|ewma, or by name: --model dp-mixture+har.")


def choose(
    name: str | None, volatility: str | None, values: Any, losses: bool, out: Output
) -> ModelSpec:
    """The model that was asked for, or else the default for this data, said aloud."""
    from varzoo.data.observations import observe
    from varzoo.models.default import default_for
    from varzoo.models.spec import ModelSpec

    if name is not None or volatility is not None:
        return ModelSpec.of(name or ("gpd-tail" if losses else "dp-mixture"), volatility)
    default = default_for(observe(values, "losses" if losses else "returns", panel=True))
    out.say(f"Model: {default.reason}")
    return default.spec
