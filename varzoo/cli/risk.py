"""`varzoo risk`."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Option

import varzoo as vz
from varzoo.cli import options
from varzoo.cli.models import choose
from varzoo.cli.output import Output
from varzoo.errors import check_between, check_count


def risk(
    source: options.Source,
    out: Output,
    model: options.ModelName = None,
    volatility: options.Volatility = None,
    levels: options.Levels = None,
    horizon: options.Horizon = 1,
    position: options.Position = None,
    interval: options.Interval = 0.9,
    outliers: Annotated[bool, Option("--outliers", help="Also list outlying days.")] = False,
    save: options.Save = None,
) -> None:
    """VaR and expected shortfall of one series, with error bars."""
    from varzoo.data.profit import check_position

    question = Question(levels, horizon, position, interval)
    source = source.for_model(model, volatility)
    values = source.read_one(out)
    question.days = source.forecast_day(values.index, horizon, out)
    check_position(position, source.kind_read)
    choice = choose(model, volatility, values, source.losses, out)
    told = source.options_for({choice.key: choice.model()}, out)
    fit = choice.model().fit(values, **told, **question.fit_options(out, save))
    out.fields |= choice.fields
    if outliers:
        _outliers(fit, out)
    question.answer(fit, out, save)


class Question:
    """What is asked of a fit. It is checked before any sampling starts."""

    def __init__(
        self, levels: list[float] | None, horizon: int, position: float | None, interval: float
    ):
        from varzoo.risk.levels import check_levels

        self.levels = check_levels(levels or (0.95, 0.99))
        self.horizon = check_count("horizon", horizon)
        self.interval = check_between("interval", interval, 0, 1)
        self.position = position
        self.days: list[str] = []

    def fit_options(self, out: Output, save: Path | None, *more_levels: float) -> dict[str, Any]:
        """A fit that is saved may be asked anything later, so it gets the full run."""
        from varzoo.inference.stopping import risk_suffices

        enough = save is None and risk_suffices([*self.levels, *more_levels])
        return out.run_options | {"risk_only": enough}

    def answer(self, fit: vz.Fit, out: Output, save: Path | None) -> None:
        """The risk table, and last a sentence on what it means."""
        from varzoo.models.volatility.events import events_within
        from varzoo.report import prose

        table = fit.risk(self.levels, self.interval, self.horizon, self.position)
        out.fields |= {
            "n_observations": len(fit.data),
            "horizon": self.horizon,
            "position": self.position,
            "interval": self.interval,
            "risk": table,
        }
        amount = prose.amounts(fit.series.kind, self.position)
        sides = {False: table}
        if fit.series.kind.two_sided and self.position is None:
            rise = fit.risk(self.levels, self.interval, self.horizon, -1)
            sides[True] = out.fields["risk_of_rise"] = rise
        out.text(fit.headline(), *self.days)
        if fit.data.events is not None:
            out.fields["events"] = events_within(fit.series, self.horizon).set_index("date")
        for is_rise, side in sides.items():
            if len(sides) > 1:
                out.text("Risk of a rise:" if is_rise else "Risk of a fall:")
            out.table(prose.risk_table(side, self.interval, amount))
            asked = self.interval, self.horizon, self.position
            out.text(prose.meaning(side, fit.series, *asked, is_rise))
        out.save(fit, save)


def _outliers(fit: vz.Fit, out: Output) -> None:
    """The search belongs to the means partition model, which is fitted if need be."""
    from varzoo.models.partition.means import MeanFit, MeanPPM
    from varzoo.report import prose

    if not isinstance(fit, MeanFit):
        out.say("Searching for outliers with the mean-ppm model.")
        fit = MeanPPM().fit(fit.data, **out.run_options)
    found = out.fields["outliers"] = fit.outliers().rename_axis("day")
    out.text(f"Outliers: {len(found) or 'none'}")
    if len(found):
        out.table(prose.outlier_table(found, prose.amounts(fit.data.kind)))
