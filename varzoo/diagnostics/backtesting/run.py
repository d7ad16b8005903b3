"""`backtest`: check the request, run its tasks, and gather the result."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from varzoo.contract.capabilities import check_priors_apply
from varzoo.contract.protocol import Model
from varzoo.data.files.writing import StrPath
from varzoo.data.kind import KindName
from varzoo.data.observations import MIN_OBSERVATIONS, Unit, observe
from varzoo.diagnostics.backtesting.checkpoint import Checkpoint
from varzoo.diagnostics.backtesting.executors import run_all
from varzoo.diagnostics.backtesting.gather import gather
from varzoo.diagnostics.backtesting.plan import Settings, fingerprint, plan
from varzoo.diagnostics.backtesting.preflight import rehearse
from varzoo.diagnostics.backtesting.result import Backtest
from varzoo.diagnostics.backtesting.windows import run_task
from varzoo.diagnostics.naming import by_name
from varzoo.errors import check_count
from varzoo.inference.progress import progress_bar
from varzoo.inference.sampling import FEWEST_DRAWS, check_total_draws, choose_seed
from varzoo.notes import warn_all
from varzoo.risk.levels import check_levels, interval_ends


def backtest(
    model: Model | Iterable[Model] | Mapping[str, Model],
    returns: Any,
    window: int = 1000,
    refit_every: int = 20,
    levels: float | Iterable[float] = (0.975, 0.99),
    seed: int | None = None,
    *,
    horizon: int | Iterable[int] = 1,
    expanding: bool = False,
    interval: float = 0.9,
    draws: int = 250,
    tune: int = 200,
    chains: int = 2,
    kind: KindName = "returns",
    unit: Unit | None = None,
    checkpoint: StrPath | None = None,
    cores: int | None = None,
    client: Any = None,
    progress: bool = True,
    signals: Any = None,
    events: Any = None,
) -> Backtest:
    """Forecast every day after the first window, from the days before it only.

    Parameters
    ----------
    model
        One model, a list, or a dict by name. A `Portfolio` is tested on the whole panel; any other
        model on each column of `returns`.
    returns
        Log returns, gains positive, oldest first: a Series, or a DataFrame of assets.
    window
        The number of days that each fit sees.
    refit_every
        Days between fits. In between, a volatility filter still takes in each day's return.
    levels
        One confidence level, such as 0.99, or several.
    seed
        Fixes the result, on any number of cores or workers. None takes the checkpoint's seed, or
        chooses one. It is kept in the result's `settings.seed`.
    horizon
        The number of days that a forecast covers, or several such numbers. The forecast dated t
        covers days t to t + horizon − 1.
    expanding
        If True, each fit sees all days so far, and `window` is only the length of the first.
    interval
        The probability inside the central interval that is given with each one-day VaR.
    draws, tune, chains
        For each fit: the draws kept from each chain, those discarded before them, and the number of
        chains.
    kind
        What the data is: "returns", "losses" (positive for a loss), "pnl" (profit and loss in
        money, gains positive) or "levels" (the changes in a yield or spread). A series from
        `read_returns` already says if it is one of the last two.
    unit
        Whether a return of 1% is written 0.01 ("fraction") or 1.0 ("percent"). Only money amounts,
        prices and portfolios depend on it. None takes returns as percent if their mean absolute
        value is over 0.1.
    checkpoint
        A file that records finished work. Repeat the call to resume after an interruption. None
        keeps no record.
    cores
        The most local processor cores to use. None uses all.
    client
        A `dask.distributed.Client`, or any `concurrent.futures.Executor`, to run on. None runs on
        this machine.
    progress
        Whether to show a progress bar in a terminal or notebook.
    signals
        Positive series by date that help to forecast volatility, as from `read_signals`. A forecast
        sees them up to the day before it. None uses the returns alone.
    events
        The dates of scheduled events such as earnings, past and coming, as from `read_events`. Of
        the built-in models, only the "har" filter reads them. None has no events.

    Returns
    -------
    Backtest
        The `forecasts`, with methods that judge them. Start with `verdict()` and `summary()`.

    Examples
    --------
    A Normal model learns from the calm of 2017, and fails in 2018.

    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> result = vz.backtest(vz.Normal(), returns, window=250, refit_every=50, seed=1)
    >>> len(result.forecasts)
    250
    >>> result.grades().loc["Normal", ["grade", "direction"]].tolist()
    ['fails', 'too bold']
    """
    models = by_name(model, Model, lambda each: each.label)
    for each in models.values():
        check_priors_apply(each)
    data = observe(returns, kind, unit, panel=True, signals=signals, events=events)
    if len(data.names) == 1:
        observe(returns, kind, unit)  # one series may have no gaps, as in a fit
    store = None
    if checkpoint is not None:
        store = Checkpoint(checkpoint)
        if seed is None:
            seed = store.seed
    interval_ends(interval)
    horizons = horizon if isinstance(horizon, Iterable) else [horizon]
    settings = Settings(
        check_count("window", window, MIN_OBSERVATIONS),
        check_count("refit_every", refit_every),
        bool(expanding),
        check_levels(levels),
        tuple(dict.fromkeys(check_count("horizon", h) for h in horizons)) or (1,),
        float(interval),
        check_count("draws", draws, FEWEST_DRAWS),
        check_count("tune", tune, 0),
        check_count("chains", chains),
        choose_seed(seed),
    )
    if cores is not None:
        check_count("cores", cores)
    check_total_draws(settings.chains, settings.draws)
    tasks = plan(models, data, settings)
    for task in {task.name: task for task in reversed(tasks)}.values():
        rehearse(task)
    finished = {}
    if store:
        finished = store.resume(fingerprint(models, data, settings), settings.seed)
    waiting = {number: task for number, task in enumerate(tasks) if number not in finished}
    refits = sum(len(task.refits) for task in waiting.values())
    with (
        progress_bar("Backtesting", refits, progress) as advance,
        closing(run_all(run_task, waiting, cores, client)) as results,  # type: ignore[type-var]
    ):
        for number, windows in results:
            finished[number] = windows
            if store:
                store.record(number, windows)
            advance(len(windows))
    result = gather(tasks, finished, models, data, settings)
    warn_all(result.notes)
    return result
