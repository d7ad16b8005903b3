"""Every kind of note, by its code. A released code keeps its name and its meaning."""

from varzoo.notes import codes_backtests, codes_books, codes_data
from varzoo.notes.severity import Code

OWN_PREFIX = "own-"
"""Begins the codes of users' notes, so that no code that varzoo gains later can clash with one."""
OWN_FINDING = "own-finding"

SAMPLE = {
    "stale-prices": Code("caution", "data", "Over a tenth of the returns are exactly zero."),
    "negative-losses": Code("serious", "data", "Every loss is negative, so each counts as a gain."),
    "units-guessed": Code("caution", "data", "Returns could be fractions or percent."),
    "short-sample": Code("caution", "data", "The sample is too short for the level or the model."),
    "series-stopped": Code("caution", "data", "One asset's returns stop before the others'."),
    "unequal-histories": Code("caution", "data", "A group's assets share few of their days."),
    "days-left-over": Code("info", "data", "The oldest days fill no whole period."),
    "signal-not-used": Code(
        "caution", "signal", "The model leaves out a signal that it was given."
    ),
    "stale-signal": Code("caution", "signal", "A signal is missing, or has no recent value."),
    "events-not-used": Code("caution", "model", "Events were given to a model that ignores them."),
    "event-dates-missing": Code("caution", "events", "The dates of events stop or skip too soon."),
    "event-ahead": Code("caution", "events", "An event falls within the horizon, and is counted."),
    "earnings-suspected": Code(
        "caution", "events", "Past quarters point to earnings soon, and no date was given."
    ),
    "saved-note": Code(
        "caution", "file", "The note is from a file that was saved before notes had codes."
    ),
}

SAMPLER = {
    "chains-disagree": Code("caution", "sampler", "R-hat is too high: the chains have not mixed."),
    "few-effective-draws": Code("caution", "sampler", "The effective sample size is too low."),
    "stopped-early": Code("info", "sampler", "A `risk_only` fit may not wait for its parameters."),
    "divergences": Code("caution", "sampler", "Some transitions of NUTS diverged."),
    "optimiser-failed": Code("caution", "sampler", "A GARCH filter's optimiser did not converge."),
    "simulation-noise": Code("caution", "sampler", "Simulation makes most of an interval's width."),
    "kernel-not-used": Code("info", "model", "A changed declaration was sampled by PyMC."),
    "setting-not-used": Code("caution", "model", "A setting had no effect on the route taken."),
    "changes-not-kept": Code(
        "caution", "model", "A result goes back to the declaration, without your changes to it."
    ),
    "group-left-out": Code("caution", "model", "One of ArviZ's groups could not be made."),
}

MODEL = {
    "far-from-recent-moves": Code(
        "serious", "model", "The forecast is over three times larger or smaller than recent moves."
    ),
    "shock-discounted": Code("serious", "model", "A very large, very recent move is not followed."),
    "residuals-off-scale": Code(
        "caution", "model", "The latest moves were much larger or smaller than was forecast."
    ),
    "unsuited-data": Code(
        "serious",
        "model",
        "The data has a swing, a cap, a tail or zeros that the model cannot fit.",
    ),
    "skew-not-modelled": Code("caution", "model", "The data is skewed and the model is symmetric."),
    "check-failed": Code("caution", "model", "A posterior predictive check has p under 0.05."),
    "truncation-binds": Code(
        "caution", "model", "The limit on components, clusters or a block's length is reached."
    ),
    "prior-dominates": Code("caution", "prior", "The prior, and not the data, sets the answer."),
    "prior-conflict": Code("caution", "prior", "The data contradicts the prior."),
    "prior-replaced": Code(
        "caution", "prior", "A learnt prior does not suit these rows or signals."
    ),
    "prior-hindsight": Code("caution", "prior", "The prior was learnt after a forecast's date."),
    "infinite-mean": Code("caution", "model", "The tail may be too heavy to have a mean."),
    "threshold-ties": Code("caution", "threshold", "Several losses equal the tail's threshold."),
    "threshold-too-low": Code("caution", "threshold", "Too much of the sample counts as tail."),
    "level-in-body": Code("info", "threshold", "The level asked for is below the Pareto tail."),
    "rests-on-drift": Code(
        "serious", "horizon", "A horizon's VaR depends on the sample's mean return going on."
    ),
    "runaway-horizon": Code(
        "serious", "horizon", "A horizon's risk is far above the root of time."
    ),
    "correlations-repaired": Code(
        "caution", "correlation", "The pairs' correlations contradict each other."
    ),
    "weights-not-whole": Code("caution", "weights", "The weights do not sum to one."),
    "capital-wiped-out": Code("serious", "weights", "A portfolio can lose more than its capital."),
    "declaration-mismatch": Code(
        "serious", "model", "Your model's forecast is not of the model that it declares."
    ),
    "forecast-unchecked": Code(
        "caution", "model", "Your model's forecast could not be checked against its declaration."
    ),
    OWN_FINDING: Code("caution", "model", "A model of your own gave this sentence in `findings`."),
}

CLAIMS = {
    "claims-left-out": Code("caution", "claims", "Claims of zero or less are left out."),
    "partial-year": Code("caution", "claims", "Only part of a year is taken as observed."),
    "gap-in-claims": Code("caution", "claims", "A long time passes with no claim."),
    "claims-trend": Code("caution", "claims", "The number or size of claims has a trend."),
}

COMPARISON = {
    "loo-invalid": Code("serious", "model", "LOO is used on days that depend on each other."),
    "future-left-out": Code("info", "model", "Models are scored from the past alone, not by LOO."),
    "pareto-k": Code("caution", "model", "LOO's approximation fails for some observations."),
    "impossible-days": Code("serious", "model", "A model gave some observations no probability."),
}

FITS = SAMPLE | SAMPLER | MODEL | CLAIMS | COMPARISON
CODES = codes_data.CODES | FITS | codes_books.CODES | codes_backtests.CODES
