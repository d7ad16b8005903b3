"""The plots that serve every model. A paper's own are in its folder, and `vz.plots` has all.

Released programs import plots from this package too, so it hands those names on from `vz.plots`.
"""

from pkgutil import resolve_name

__all__ = [
    "backtest",
    "by_level",
    "change_points",
    "checks",
    "density",
    "forest",
    "mean_excess",
    "outliers",
    "pairs",
    "parameter_stability",
    "posterior",
    "price_paths",
    "principal_components",
    "return_levels",
    "sensitivity",
    "tail",
    "tail_qq",
]


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return resolve_name(f"varzoo.plots:{name}")
