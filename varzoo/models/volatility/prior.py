"""The prior of the "har" filter: the one that ships, a wider one, or your own."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from varzoo.contract.overrides import builtin
from varzoo.data.alignment import DAYS_AHEAD, RANGE
from varzoo.data.files.writing import StrPath, replacing
from varzoo.data.kind import Kind
from varzoo.data.observations import Observations, observe
from varzoo.data.periods import period_of
from varzoo.errors import InputError, check_between, printable
from varzoo.models.volatility import pooling
from varzoo.models.volatility.events import with_events
from varzoo.models.volatility.features import SIGNAL, SIZE, TREND, Features
from varzoo.models.volatility.pooling import Pooled
from varzoo.notes import Advice, Note
from varzoo.risk.reverting import DECAYS, LEADS

_OWN = len(SIZE) + len(TREND)
_SIZES = {"closes": _OWN, RANGE: _OWN + len(SIGNAL)}
_OTHER_PERIOD_MEAN, _OTHER_PERIOD_WIDTH = 0.5, 2.0
_ALL = "all"
"""The prior of every feature. A sample that lacks some gets its projection on the rest."""
_SIGNAL_SD, _TAKEOVER_SD = 0.5, 0.5
_MOST_FEEDBACK, _LEAST_FEEDBACK_SD, _SIZE_SD = 2.35, 0.1, 0.4
"""Where the weights of size and range sum to more, a storm feeds on itself without end."""


class Chosen(NamedTuple):
    """The prior for one sample, the last date that it was learnt from, and any caveats."""

    pooled: Pooled
    until: str | None
    notes: list[Note]
    stable: bool


@builtin
@dataclass(frozen=True)
class VolatilityPrior:
    """A Normal prior on the weights of `Filtered(model, "har")`, learnt across assets.

    The one that ships comes from daily prices of shares and indices before 2006. Rows of another
    length get half its mean and twice its width. The weights of a signal other than the range
    start at zero, with room to take over from the others.

    Parameters
    ----------
    width
        Multiplies the prior's standard deviations. Raise it to let a series speak for itself.
    leverage
        1 expects falls to raise volatility more than rises do, as for shares. −1 expects the
        reverse, as for a short position's returns, and 0 leaves it to the data. None is 1 for
        returns and losses, and 0 for profit and loss or levels, which could be either. A book's
        depends on whether it is net long or short.
    learnt
        What `learn` found, as JSON. None is the prior that ships.
    stable
        Whether to rule out volatility that feeds on itself, and residuals that drift. The weights
        of size and range then sum to under 2.35 with a probability of 97.5%, before `width`
        widens them. A `DPMixture` or `Normal` that states no kappa0 is given 16.
    """

    width: float = 1.0
    leverage: int | None = None
    learnt: str | None = field(default=None, repr=False)
    stable: bool = field(default=True, kw_only=True)

    def __post_init__(self) -> None:
        check_between("width", self.width, 1e-4, 1e4)
        if self.leverage not in (None, -1, 0, 1):
            raise InputError(f"leverage must be 1, -1, 0 or None, not {self.leverage!r}.")
        if self.learnt is not None:
            _parsed(self.learnt)

    @classmethod
    def learn(cls, returns: Any, signals: Any = None) -> Self:
        """Learn a prior from the histories of your own assets.

        It needs three stretches of 400 rows or more in all. A long history counts as one stretch
        for each 1,000 rows.

        Parameters
        ----------
        returns
            Log returns, gains positive, oldest first: a DataFrame with a column for each asset, or
            a dict of Series by asset. All must have the same frequency, such as daily.
        signals
            A dict of each asset's signals, as from `read_signals`, under the same names. The column
            "range" is used, and so is all that `more=True` reads, with any VIX beside it.
            None learns from the returns alone.

        Returns
        -------
        VolatilityPrior
            The prior, for `Filtered(model, "har", prior=...)`.
        """
        if not isinstance(returns, Mapping | pd.DataFrame):
            raise InputError("Give the returns of several assets, as a DataFrame or a dict.")
        histories = []
        for name, series in returns.items():
            own = signals[name] if signals is not None and name in signals else ()
            own = pd.DataFrame(own).dropna(axis=1, how="all")
            series = pd.Series(series, name=name).dropna()
            histories.append(observe(series, signals=own))
        periods = {period_of(data.index) for data in histories}
        if len(periods) > 1:
            raise InputError(f"The assets' rows differ in length: {', '.join(sorted(periods))}.")
        found = {
            "closes": pooling.learn([replace(data, signals=None) for data in histories], False),
            RANGE: pooling.learn([_with_range_alone(data) for data in histories], True),
            _ALL: pooling.learn(
                [k for k in histories if k.signals is not None and DAYS_AHEAD in k.signals], True
            ),
        }
        if found["closes"] is None:
            raise InputError(
                f"A prior needs at least three stretches of {pooling.SHORTEST} rows. Give "
                "more assets, or longer histories."
            )
        ends = [d.index[-1].date() for d in histories if isinstance(d.index, pd.DatetimeIndex)]
        about: dict[str, Any] = {"period": periods.pop(), "until": str(max(ends)) if ends else None}
        tables = {
            name: {key: array.round(8).tolist() for key, array in each[0]._asdict().items()}
            for name, each in found.items()
            if each is not None
        }
        if whole := found[_ALL]:
            about |= {"features": whole[1], "information": whole[2].round(10).tolist()}
        return cls(learnt=json.dumps({"varzoo_prior": 1} | about | tables))

    @classmethod
    def read(cls, path: StrPath) -> Self:
        """Read a prior that `save` wrote.

        Parameters
        ----------
        path
            The JSON file.

        Returns
        -------
        VolatilityPrior
            The prior, with the default `width` and `leverage`.
        """
        try:
            return cls(learnt=Path(path).expanduser().read_text(encoding="utf-8", errors="replace"))
        except OSError as error:
            raise InputError(f"Cannot read {printable(path)}: {error.strerror}.") from None

    def save(self, path: StrPath) -> None:
        """Write what was learnt as JSON. `width` and `leverage` are not part of it.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced.
        """
        with replacing(path) as temporary:
            temporary.write_text((self.learnt or _shipped()).strip() + "\n", encoding="utf-8")

    def leverage_for(self, kind: Kind) -> int:
        return int(not kind.is_amount) if self.leverage is None else self.leverage

    def chosen(self, data: Observations, features: Features) -> Chosen:
        """The prior for this sample's features."""
        kind, notes = RANGE if RANGE in features.used else "closes", []
        learnt = _parsed(self.learnt or _shipped())
        names = features.names[: features.learnt]
        if len(names) > _SIZES[kind]:
            if not {*names} <= {*learnt.get("features", ())}:
                learnt = _parsed(_shipped())
                notes.append(_shipped_instead("these signals"))
            kept = [learnt["features"].index(name) for name in names]
            learnt = learnt | {kind: pooling.projected(learnt[_ALL], learnt["information"], kept)}
        elif kind not in learnt:
            learnt = _parsed(_shipped())
            notes.append(_shipped_instead("ranges"))
        pooled: Pooled = learnt[kind]
        feeding = np.isin(features.groups[: len(pooled.mean)], ["size", RANGE]) * 1.0
        if self.stable:
            precision = np.linalg.inv(pooled.covariance) + np.diag(feeding) / _SIZE_SD**2
            pooled = pooled._replace(covariance=np.linalg.inv(precision))
        if period_of(data.index) != learnt["period"]:
            pooled = pooled._replace(
                mean=_OTHER_PERIOD_MEAN * pooled.mean,
                covariance=_OTHER_PERIOD_WIDTH**2 * pooled.covariance,
                ahead=_OTHER_PERIOD_MEAN * pooled.ahead,
                drift=0 * pooled.drift,
            )
            note = Note(
                f"The volatility prior was learnt on rows of one {printable(learnt['period'])}, "
                "and these rows are not. It is halved and widened to suit.",
                code="prior-replaced",
                advice=Advice(python="VolatilityPrior.learn gives one from rows like these."),
            )
            notes.append(note)
        if self.stable:
            pooled = _with_bounded_feedback(pooled, feeding)
        if self.leverage is None and data.capital_base:
            pooled = _with_leverage(
                pooled, data.capital_base.leverage, data.capital_base.prior_width
            )
        else:
            pooled = _with_leverage(pooled, self.leverage_for(data.kind))
        pooled = _with_other_signals(pooled, _SIZES[kind], features.averages)
        pooled = with_events(pooled, features.names[features.averages :])
        pooled = pooled._replace(covariance=self.width**2 * pooled.covariance)
        return Chosen(pooled, learnt["until"], notes, self.stable)


def _shipped_instead(lacking: str) -> Note:
    statement = f"This prior was learnt without {lacking}, so the one that ships is used."
    return Note(statement, code="prior-replaced")


def _with_range_alone(data: Observations) -> Observations:
    return replace(data, signals=None if data.signals is None else data.signals.filter([RANGE]))


def _with_bounded_feedback(pooled: Pooled, feeding: np.ndarray) -> Pooled:
    """The sum of the `feeding` weights is kept two standard deviations under the most."""
    total, variance = feeding @ pooled.mean, feeding @ pooled.covariance @ feeding
    sd = min(np.sqrt(variance), max(_LEAST_FEEDBACK_SD, (_MOST_FEEDBACK - total) / 2))
    gain = pooled.covariance @ feeding / variance
    covariance = pooled.covariance - (variance - sd**2) * np.outer(gain, gain)
    return pooled._replace(
        mean=pooled.mean + gain * min(0, _MOST_FEEDBACK - 2 * sd - total),
        covariance=(covariance + covariance.T) / 2,
    )


def _with_leverage(pooled: Pooled, leverage: int, prior_width: float = 0.0) -> Pooled:
    """The trend's weights as learnt, mirrored, or with the moments of either at even odds."""
    trend = np.isin(np.arange(len(pooled.mean)), range(len(SIZE), _OWN))
    sign, own = np.where(trend, leverage, 1), trend * pooled.mean
    covariance = pooled.covariance * np.where(trend[:, None] == trend, 1, leverage)
    covariance += (prior_width if leverage else 1) * np.outer(own, own)
    return pooled._replace(
        mean=sign * pooled.mean, covariance=covariance, ahead=sign * pooled.ahead
    )


def _with_other_signals(pooled: Pooled, plain: int, size: int) -> Pooled:
    """Each may add a little to the known features, or take over a share of the `plain` ones'."""
    known = len(pooled.mean)
    covariance = _SIGNAL_SD**2 * np.eye(size)
    covariance[:known, :known] = pooled.covariance
    levels = pooled.mean.copy()
    levels[len(SIZE) : _OWN] = levels[plain:] = 0
    for first in range(known, size, len(SIGNAL)):
        takeover = np.pad(-levels, (0, size - known))
        takeover[first : first + 2] = levels.sum() / 2
        covariance += _TAKEOVER_SD**2 * np.outer(takeover, takeover)
    return pooled._replace(
        mean=np.pad(pooled.mean, (0, size - known)),
        covariance=covariance,
        ahead=np.pad(pooled.ahead, ((0, 0), (0, size - known))),
    )


@cache
def _shipped() -> str:
    return Path(__file__).with_name("prior.json").read_text(encoding="utf-8")


@cache
def _parsed(text: str) -> dict[str, Any]:
    try:
        found = json.loads(text)
        if found["varzoo_prior"] != 1:
            raise ValueError("a newer format")
        until = found["until"] and str(pd.Timestamp(found["until"]).date())
        learnt: dict[str, Any] = {"period": str(found["period"]), "until": until}
        if _ALL in found:
            names = [str(name) for name in found["features"]]
            learnt |= {"features": names, "information": np.array(found["information"], float)}
            np.linalg.cholesky(learnt["information"].reshape(len(names), len(names)))
        for kind in "closes", *({RANGE, _ALL} & found.keys()):
            pooled = Pooled(**{key: np.array(value, float) for key, value in found[kind].items()})
            k, leads = _SIZES.get(kind) or len(learnt["features"]), len(LEADS)
            shapes = [(k,), (k, k), (leads, k), (leads,), (leads,), DECAYS.shape]
            if [a.shape for a in pooled] != shapes or not all(np.isfinite(a).all() for a in pooled):
                raise ValueError("not these features")
            np.linalg.cholesky(pooled.covariance)
            learnt[kind] = pooled
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError("That is not a prior that this varzoo's VolatilityPrior saved.") from None
    return learnt
