"""Judging fits: convergence, predictive checks, comparisons, backtests and plots."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, submodules=["plots"])
