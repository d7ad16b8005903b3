"""The models by name. Importing this module imports none of them."""

from pkgutil import resolve_name
from typing import Any

from varzoo.errors import InputError, printable

ZOO = {
    "normal": ("yardsticks.normal:Normal", "Normal returns: the yardstick, too thin in the tail"),
    "student-t": ("student_t.model:StudentT", "Student-t returns: one symmetric fat tail"),
    "dp-mixture": ("dp_mixture.model:DPMixture", "Mixture of Normals: fat tails and skew"),
    "mean-ppm": ("partition.means:MeanPPM", "Days clustered by mean: finds outliers"),
    "variance-ppm": ("partition.variances:VariancePPM", "Days clustered by variance"),
    "changepoint-ppm": ("partition.changepoints:ChangePointPPM", "Consecutive regimes"),
    "gpd-tail": ("tail.gpd:GPDTail", "Generalised Pareto tail: for extreme levels"),
    "sv": ("stochastic.model:StochasticVolatility", "A hidden volatility with shocks of its own"),
    "historical": ("yardsticks.classical:Historical", "Historical simulation, bootstrapped"),
    "riskmetrics": (
        "yardsticks.classical:RiskMetrics",
        "Normal with exponentially weighted variance",
    ),
    "normal-ml": ("yardsticks.classical:NormalML", "Normal by sample moments, bootstrapped"),
    "student-t-ml": (
        "student_t.maximum_likelihood:StudentTML",
        "Student-t by likelihood, bootstrapped",
    ),
    "t-copula": ("panel.copula:TCopula", "Any model per asset, joined by a t-copula"),
    "empirical-bayes": ("panel.empirical_bayes:EmpiricalBayes", "Normal assets that share a prior"),
}
"""What the command line offers: where each class is, and a summary."""
PANEL_MODELS = ("t-copula", "empirical-bayes")
"""Those of several assets. A test holds this to the classes, which are slow to import."""


def class_named(name: str) -> type[Any]:
    """The model of a command-line name."""
    if name not in ZOO:
        raise InputError(f"There is no model '{printable(name)}'. Choose from {', '.join(ZOO)}.")
    return resolve_name(f"varzoo.models.{ZOO[name][0]}")
