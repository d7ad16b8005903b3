"""The capital that one model's backtest would have called for."""

import numpy as np
import pandas as pd

from varzoo.data.kind import Kind
from varzoo.diagnostics.backtesting.plan import Run
from varzoo.diagnostics.evaluation import basel
from varzoo.errors import InputError, check_between, printable
from varzoo.notes import Note, warn
from varzoo.risk.distribution import profit_on

MEASURES = {"1996": "VaR_0.99", "frtb": "ES_0.975"}
"""By rule, the column of ten-day forecasts on which capital rests."""
LABELS = {
    "1996": "Basel's 1996 rule: ten-day 99% VaR, with a multiplier of 3 to 4. It has no stressed "
    "VaR or specific-risk charge, and is not today's regulatory capital.",
    "frtb": "The FRTB multiplier of 1.5 to 2 on ten-day 97.5% ES. It has no stressed calibration, "
    "longer liquidity horizons or add-ons, so FRTB capital itself is higher.",
}
"""By rule, what it is and what it leaves out."""


def capital(
    runs: dict[Run, pd.DataFrame], kind: Kind, per_unit: float, position: float, rule: str
) -> dict[Run, pd.DataFrame]:
    """As `Backtest.capital`, for each ten-day run among the forecasts."""
    amount = check_between("position", position)
    if rule not in list(MEASURES):
        raise InputError(f"rule must be '1996' or 'frtb', not {rule!r}.")
    if not {1, 10} <= {run.horizon for run in runs} or not kind.is_time_series:
        raise InputError("Capital needs a backtest of returns or amounts with horizon=(1, 10).")
    if not kind.takes_position and amount != 1:
        raise InputError("Profit and loss is in money already, so give no position.")
    found = {}
    for run, days in runs.items():
        if run.horizon == 10 and days[MEASURES[rule]].notna().any():
            risk = days[MEASURES[rule]] / per_unit
            money = -profit_on(-risk, amount) if kind.is_return else amount * risk
            found[run] = _daily(run, runs[run._replace(horizon=1)], money, rule).to_frame()
    if not found:
        raise InputError("Every window failed, so there is no forecast to hold capital against.")
    return found


def _daily(run: Run, daily: pd.DataFrame, risk: pd.Series, rule: str) -> pd.Series:
    name = printable(run.model)
    missing = risk.isna().sum()
    if missing:
        statement = (
            f"{name} has no forecast on {missing:,} days. Each counts as an exception, and its "
            "capital rests on the last forecast before it."
        )
        warn(Note(statement, code="missing-forecasts", subject=name))
    short = len(daily) - len(risk)
    if short:
        statement = (
            f"This saved backtest has no ten-day forecast of {name} for its last {short} days, so "
            "capital stops before them. Run the backtest again to have them."
        )
        warn(Note(statement, code="capital-ends-early", subject=name))
    breaches = daily["VaR_0.99"].isna() | (daily["return"] < -daily["VaR_0.99"])
    multiplier = basel.rolling_multiplier(breaches.to_numpy(), rule)[: len(risk)]
    known = np.maximum.accumulate(risk.notna().to_numpy())
    values = basel.market_risk_capital(risk.ffill().to_numpy()[known], multiplier[known])
    return values.set_axis(risk.index[known]).dropna()
