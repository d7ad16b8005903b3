"""`varzoo portfolio`."""

from __future__ import annotations

from typing import Any

from varzoo.cli import options
from varzoo.cli.models import choose
from varzoo.cli.output import Output
from varzoo.cli.risk import Question
from varzoo.data.kind import PNL, RETURNS


def portfolio(
    source: options.Source,
    out: Output,
    weights: options.Weights = "equal",
    model: options.ModelName = None,
    volatility: options.Volatility = None,
    levels: options.Levels = None,
    horizon: options.Horizon = 1,
    position: options.Position = None,
    interval: options.Interval = 0.9,
    save: options.Save = None,
) -> None:
    """VaR and expected shortfall of a portfolio, and each asset's share of them.

    --model names each asset's model, which a t-copula joins, or is empirical-bayes. Profits
    and losses are added up instead, and so are levels, each times its weight.
    """
    import pandas as pd

    from varzoo.data.profit import check_position, total_profit
    from varzoo.models.panel.weights import in_column_order
    from varzoo.report import prose

    question = Question(levels, horizon, position, interval)
    values = pd.DataFrame(source.read(out))
    kind = source.kind_read
    names = list(map(str, values.columns))
    held = read_weights(weights, out, names, kind.is_amount)
    if not isinstance(held, str):  # fail before the sampling
        in_column_order(held, names, money=kind.is_amount)
    if kind.is_amount:
        check_position(position, PNL)
        total = total_profit(values, kind, held)
        how = "" if held == "equal" else ", each times its weight"
        out.say(f"Adding up {total.attrs['parts']} series{how}, as one profit and loss.")
        choice = choose(model, volatility, total, False, out)
        told = source.options_for({choice.key: choice.model()}, out) | {"kind": PNL}
        out.fields |= choice.fields | {"nu": None, "shrinkage": None, "components": None}
        fit = choice.model().fit(total, **told, **question.fit_options(out, save))
        question.answer(fit, out, save)
        return
    choice = choose(model, volatility, values, source.losses, out)
    panel = choice.panel_model().fit(
        values, **source.options_for({choice.key: choice.panel_model()}, out), **out.run_options
    )
    fit = panel.portfolio(held)
    level = max(question.levels)
    parts = fit.components(level, position).join(panel.rows_used)
    out.fields |= choice.fields | {
        "nu": panel.nu,
        "shrinkage": panel.shrinkage,
        "components": parts,
    }
    out.text(prose.dependence(panel.nu, panel.shrinkage, parts, level))
    out.table(prose.component_table(parts, prose.amounts(RETURNS, position)))
    question.answer(fit, out, save)


def read_weights(spelling: str, out: Output, assets: list[str], money: bool = False) -> Any:
    """A rule's name, or the weights in a file, by asset."""

    if spelling in ("equal", "min-variance"):
        return spelling
    from varzoo.data.holdings.weights import weights_in

    weights = weights_in(spelling, money=money, assets=assets)
    out.say(weights.attrs["reading"]["summary"])
    return weights.to_dict()
