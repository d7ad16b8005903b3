"""`varzoo claims`."""

from dataclasses import replace
from typing import Annotated

from typer import Option

from varzoo.cli import options
from varzoo.cli.output import Output
from varzoo.data.kind import LOSSES
from varzoo.errors import check_between


def claims(
    source: options.Source,
    out: Output,
    levels: options.Levels = None,
    interval: options.Interval = 0.9,
    threshold: Annotated[
        float | None,
        options.amount_option("The claim at which the Pareto tail starts. [default: top 10%]"),
    ] = None,
    years: Annotated[
        float | None, Option(help="The years that the claims cover, if they have no dates.")
    ] = None,
    save: options.Save = None,
) -> None:
    """Next year's total of claims, at 99.5%, from a file with a row for each claim.

    --from and --to give the period in which claims were collected, if their dates do not.
    """
    from varzoo.models.claims.model import SOLVENCY_LEVEL, Claims
    from varzoo.report import prose
    from varzoo.risk.levels import check_levels

    asked = check_levels(levels or SOLVENCY_LEVEL)
    check_between("interval", interval, 0, 1)
    # With --last, the record starts at the first claim kept, wherever --from lies.
    start = source.start if source.last is None else None
    model = Claims(threshold=threshold, start=start, end=source.end, years=years)
    fit = model.fit(replace(source, losses=True).read_one(out), **out.run_options)
    table = fit.risk(asked, interval)
    seen = fit.exposure
    out.fields |= {
        "n_observations": len(fit.data),
        "interval": interval,
        "risk": table,
        "mean": table.attrs["mean"],
        "years": seen.years.sum(),
        "counts": fit.counts,
    }
    out.text(fit.headline())
    out.table(prose.risk_table(table, interval, prose.amounts(LOSSES)))
    yearly = fit.data.values.sum() / seen.years.sum()
    out.text(prose.claims_total(table, interval, seen.rate, yearly))
    out.save(fit, save)
