"""Scoring forecasts, and telling whether one model's score is really better than another's."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from varzoo.diagnostics.evaluation.inputs import align, as_column, line_up, require_numbers
from varzoo.errors import InputError, check_count, printable
from varzoo.notes import Note, warn
from varzoo.risk.levels import check_level

FEWEST_PERIODS = 5
"""Non-overlapping periods below which the variance of a mean loss cannot be judged."""


class LossComparison(NamedTuple):
    """A Diebold-Mariano test. The statistic is negative when the first model has the lower loss."""

    statistic: float
    p_value: float
    mean_difference: float


def quantile_loss(returns: Any, var: Any, level: float = 0.99) -> pd.Series:
    r"""Each day's quantile (pinball) loss, whose mean is least for the true VaR.

    .. math:: L = (\alpha - I)(r + VaR), \quad \alpha = 1 - level, \quad I = 1\{r < -VaR\}

    The arguments are as for `evaluate`.
    """
    days = line_up(returns, var, check_level(level))
    loss = (days.alpha - days.exceptions) * (days.returns + days.var)
    return pd.Series(loss, days.index, name="quantile_loss")


def fz0_loss(returns: Any, var: Any, es: Any, level: float = 0.99) -> pd.Series:
    r"""Each day's FZ0 loss (Patton, Ziegel and Chen), whose mean is least for the true VaR and ES.

    .. math:: L = \frac{\max(-r - VaR, 0)}{\alpha\,ES} + \frac{VaR}{ES} + \log ES - 1

    The arguments are as for `evaluate`. Percent in place of fractions adds log 100 to every loss,
    so differences between models have no units. An ES that is infinite or not positive scores
    infinity, with a warning.
    """
    days = line_up(returns, var, check_level(level), es)
    if days.es is None:
        raise InputError("FZ0 scores VaR and ES together. Pass es, or use quantile_loss.")
    with np.errstate(divide="ignore", invalid="ignore"):
        beyond = np.maximum(-days.returns - days.var, 0) / days.alpha
        loss = np.where(days.es > 0, (beyond + days.var) / days.es + np.log(days.es) - 1, np.inf)
    infinite = np.isinf(loss).sum()
    if infinite:
        statement = (
            f"ES is infinite or not positive on {infinite} days, whose FZ0 loss is infinite."
        )
        warn(Note(statement, code="es-unusable"))
    return pd.Series(loss, days.index, name="fz0_loss")


def diebold_mariano(loss_a: Any, loss_b: Any, horizon: int = 1) -> LossComparison:
    """Test, two-sided, whether two models have the same expected loss.

    The mean difference is divided by its Newey-West standard error, with ⌊4 (n/100)^(2/9)⌋ +
    3 (horizon - 1) lags, and referred to Student's t.

    Parameters
    ----------
    loss_a, loss_b
        Each model's loss on the same days.
    horizon
        Days per return, where the returns overlap.
    """
    table, notes = align({"loss_a": loss_a, "loss_b": loss_b})
    if notes:
        raise InputError("loss_a and loss_b have different dates. Compare them on the same days.")
    for name in table:
        require_numbers(table[name], name)
    n = len(table)
    horizon = _check_length(n, horizon)
    difference = table["loss_a"].to_numpy() - table["loss_b"].to_numpy()
    mean = float(difference.mean())
    rounding = 1e-12 * np.abs(table.to_numpy()).max()
    if np.ptp(difference) <= rounding:
        statistic = 0.0 if abs(mean) <= rounding else np.copysign(np.inf, mean)
    else:
        lags = int(4 * (n / 100) ** (2 / 9)) + 3 * (horizon - 1)
        # The variance of moving sums is the Bartlett-weighted sum of autocovariances.
        sums = np.convolve(difference - mean, np.ones(lags + 1))
        statistic = mean * n / np.sqrt(np.sum(sums**2) / (lags + 1))
    return LossComparison(float(statistic), float(2 * special.stdtr(n - 1, -abs(statistic))), mean)


def rank_losses(
    losses: pd.DataFrame, horizon: int = 1, size: float = 0.1, seed: int | None = 0
) -> pd.DataFrame:
    """Rank models by mean loss, and say which cannot be told from the best.

    Parameters
    ----------
    losses
        One column per model and one row per day, from `quantile_loss` or `fz0_loss`.
    horizon
        Days per return, where the returns overlap.
    size
        The model confidence set holds the best model with probability 1 - `size`.
    seed
        Fixes the bootstrap.

    Returns
    -------
    DataFrame
        By model, best first: `mean_loss`; `dm_p_value`, Diebold-Mariano against the best;
        `mcs_p_value` and `in_mcs`, from Hansen, Lunde and Nason's model confidence set, which
        allows for the number of models. A model with an infinite loss comes last, with p-values 0.
    """
    losses = _check_losses(losses)
    horizon = _check_length(len(losses), horizon)
    if not (isinstance(size, float) and 0 < size <= 0.5):
        raise InputError(f"size must be above 0 and at most 0.5, such as 0.1, not {size!r}.")
    if seed is not None:
        seed = check_count("seed", seed, 0)
    means = losses.mean().sort_values(kind="stable")
    finite = losses[means.index].to_numpy()[:, np.isfinite(means)]
    if not finite.size:
        raise InputError("Every model has an infinite loss. Rank them by quantile_loss instead.")
    against_best = [diebold_mariano(loss, finite[:, 0], horizon).p_value for loss in finite.T]
    last = (0, len(means) - finite.shape[1])
    table = means.to_frame("mean_loss").rename_axis("model")
    table["dm_p_value"] = np.pad(against_best, last)
    table["mcs_p_value"] = np.pad(_confidence_set(finite, horizon, size, seed), last)
    table["in_mcs"] = table["mcs_p_value"] >= size
    return table


def _confidence_set(losses: np.ndarray, horizon: int, size: float, seed: int | None) -> np.ndarray:
    """MCS p-values by column. Twins are entered once, as their difference has no variance."""
    rounding = 1e-12 * np.abs(losses).max()
    twin = [np.argmax(np.abs(losses.T - loss).max(axis=1) <= rounding) for loss in losses.T]
    distinct, position = np.unique(twin, return_inverse=True)
    if len(distinct) == 1:
        return np.ones(len(twin))
    from arch.bootstrap import MCS

    block = max(int(np.sqrt(len(losses))), 2 * horizon)
    models = MCS(losses[:, distinct], size, block_size=block, seed=seed)
    # Losses that differ by a constant have an infinite statistic, which is the right answer.
    with np.errstate(divide="ignore", invalid="ignore"):
        models.compute()
    return models.pvalues["Pvalue"].sort_index().to_numpy()[position]


def _check_losses(losses: Any) -> pd.DataFrame:
    if not isinstance(losses, pd.DataFrame) or losses.empty:
        raise InputError("losses must be a DataFrame with a column per model and a row per day.")
    if not losses.columns.is_unique:
        raise InputError("Two models have the same name. Give each column of losses its own.")
    for model, loss in losses.items():
        name = f"The loss of '{printable(model)}'"
        require_numbers(as_column(loss, name), name, infinite=True)
    return losses.astype("float64")


def _check_length(n: int, horizon: int) -> int:
    horizon = check_count("horizon", horizon)
    if n < FEWEST_PERIODS * horizon:
        raise InputError(
            f"Comparing losses at horizon {horizon} needs at least {FEWEST_PERIODS * horizon} "
            f"days, and got {n}."
        )
    return horizon
