"""Fixed trapezoid rules, on scales where they converge geometrically for smooth integrands."""

import numpy as np
from scipy.special import ndtr

_SCORES = np.arange(-10, 7.51, 0.125)
"""Above 7.5, a probability is too near 1 for a double to keep its distance from it."""
UNIT_NODES = ndtr(_SCORES)
"""Nodes on (0, 1), evenly spaced as normal scores, so that they reach far into both tails."""
UNIT_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()

_FEW_SCORES = np.arange(-3.875, 4, 0.25)
COARSE_NODES = ndtr(_FEW_SCORES)
"""Fewer such nodes, for a bounded integrand that is needed only to a few parts in a thousand."""
COARSE_WEIGHTS = np.exp(-(_FEW_SCORES**2) / 2) / np.exp(-(_FEW_SCORES**2) / 2).sum()

_STEP = 0.25
"""In the logarithm. The rule's error falls exponentially in one over this."""
RAY_NODES = np.exp(np.arange(-18, 14, _STEP))
"""Nodes on (0, ∞), evenly spaced in the logarithm, for an integrand of unit scale."""
RAY_WEIGHTS = _STEP * RAY_NODES
