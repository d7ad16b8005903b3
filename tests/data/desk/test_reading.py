import io

import numpy as np
import pandas as pd
import pytest

from tests.helpers import warns
from varzoo.data.desk.reading import read_desk
from varzoo.data.text.measures import measure_in
from varzoo.errors import InputError

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.bdate_range("2024-01-01", periods=40, name="Date")
PNL = np.random.default_rng(0).normal(0, 1000, 40).round()
VAR = 2300.0 + np.arange(40)


def read(columns, index=DATES, csv=None, **options):
    text = pd.DataFrame(columns, index).to_csv(**csv or {})
    return read_desk(io.BytesIO(text.encode()), **options)


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("VaR 99%", ("VaR", 0.99, None)),
        ("va_r_99", ("VaR", 0.99, None)),
        ("VaR99", ("VaR", 0.99, None)),
        ("DailyVaR95", ("VaR", 0.95, None)),
        ("var_975", ("VaR", 0.975, None)),
        ("VAR_97_5", ("VaR", 0.975, None)),
        ("VaR_0.99", ("VaR", 0.99, None)),
        ("var_99_1d", ("VaR", 0.99, 1)),
        ("1-day 99% VaR (USD 000s)", ("VaR", 0.99, 1)),
        ("10d VaR 99", ("VaR", 0.99, 10)),
        ("HS VaR 250d 99.5%", ("VaR", 0.995, None)),
        ("Book C VaR 99", ("VaR", 0.99, None)),
        ("VaR 1%", ("VaR", 0.99, None)),
        ("VaR (t-1)", ("VaR", None, None)),
        ("VaR 95/99", ("VaR", None, None)),
        ("Value-at-Risk (97,5 %, 1 Tag)", ("VaR", 0.975, 1)),
        ("Valor en riesgo 95%", ("VaR", 0.95, None)),
        ("ES97.5", ("ES", 0.975, None)),
        ("CVaR 99", ("ES", 0.99, None)),
        ("Conditional VaR", ("ES", None, None)),
        ("ExpectedShortfall", ("ES", None, None)),
        *((label, None) for label in ["VaR limit", "Stressed VaR 99%", "sVaR 99", "VaR breach"]),
        *((label, None) for label in ["VaR_0.99_upper", "Variance", "Sales", "VaR level"]),
    ],
)
def test_what_a_header_says(label, expected):
    assert measure_in(label) == expected


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"PnL": PNL, "VaR 99%": VAR}, {}),
        ({"VaR 99%": -VAR, "Daily P&L": PNL, "YTD P&L": PNL.cumsum(), "VaR limit": 9000}, {}),
        ({"Loss": -PNL, "VaR99": VAR}, {}),
        ({"Gain/Loss": PNL, "VaR 99% 1d": VAR, "VaR 99% 10d": 3 * VAR}, {}),
        ({"GuV": PNL, "VaR (99,0 %)": VAR}, {"csv": {"sep": ";", "decimal": ","}}),
        ({"Résultat": PNL, "VaR": VAR, "Niveau de confiance": 99}, {}),
        ({"PnL": PNL, "VaR": VAR}, {"levels": [0.99]}),
        ({"PnL": PNL, "VaR 95": VAR / 2, "VaR 99": VAR}, {"levels": [0.99]}),
        ({"a": PNL, "b": VAR, "c": 1}, {"column": ["a"], "var": ["b"], "levels": [0.99]}),
        ({"Actual PnL": 0 * PNL, "Clean PnL": PNL, "VaR 99": VAR}, {"column": ["clean pnl"]}),
        ({"PnL": PNL, "VaR 99": VAR}, {"csv": {"index": False}}),
    ],
)
def test_layouts_of_one_record(columns, options):
    days = read(columns, **options).days
    assert days.to_dict("list") == {"return": list(PNL), "VaR_0.99": list(VAR)}


def test_each_es_goes_with_the_var_of_its_level():
    columns = {"PnL": PNL, "VaR 99%": VAR, "ES97.5": VAR + 9, "VaR97.5": VAR - 400, "ES 95": VAR}
    with warns("forecast-not-tested", match="'ES 95' is not tested"):
        desk = read(columns)
    assert desk.columns == {0.975: ("VaR97.5", "ES97.5"), 0.99: ("VaR 99%", None)}
    with warns("level-or-horizon-assumed"):
        assert read({"PnL": PNL, "VaR 99%": VAR, "ES": -VAR}).days["ES_0.99"].iloc[0] == VAR[0]


def test_a_var_made_on_friday_is_for_monday_even_at_the_start_of_the_rows_chosen():
    table = pd.DataFrame({"PnL": PNL, "VaR 99": VAR}, DATES).asfreq("D")
    table = table.fillna({"PnL": 0}).ffill()
    desk = read(table, table.index, made=True, start="2024-01-08")
    assert list(desk.days["VaR_0.99"]) == list(VAR[4:-1])
    assert list(desk.history) == list(PNL)


def test_missing_days():
    pnl, var = PNL.copy(), VAR.copy()
    pnl[5], var[[10, 11]] = np.nan, [np.nan, 0]
    with warns("missing-pnl", match="no profit and loss on 1 day, the first at 2024-01-08"):
        days = read({"PnL": pnl, "VaR 99": var}).days
    assert len(days) == 40
    assert list(days.index[days["return"].isna()]) == [DATES[5]]
    assert list(days.index[days["VaR_0.99"].isna()]) == list(DATES[10:12])


def test_returns_with_percent_signs_beside_a_fraction():
    desk = read({"Return": [f"{x / 1000}%" for x in PNL], "VaR 99": VAR / 1e5})
    assert desk.per_unit == 100
    assert desk.days.to_numpy() == pytest.approx(np.column_stack([PNL, VAR]) / 1000)


def test_one_desk_of_several():
    columns = {
        "Desk": ["FX", "Rates"] * 40,
        "PnL": np.c_[-PNL, PNL].ravel(),
        "VaR99": VAR.repeat(2),
    }
    with pytest.raises(InputError, match="several desks: 'FX', 'Rates'"):
        read(columns, DATES.repeat(2))
    assert list(read(columns, DATES.repeat(2), column=["Rates"]).days["return"]) == list(PNL)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"PnL": PNL, "VaR": VAR}, {}, "does not say its confidence level"),
        ({"PnL": PNL, "VaR 95": VAR}, {"levels": [0.99]}, "No VaR column has the level 0.99"),
        ({"PnL": PNL, "Risk": VAR}, {}, "Name it with --var"),
        ({"PnL": PNL, "MC VaR 99": VAR, "HS VaR 99": VAR}, {}, "Which VaR"),
        ({"Actual PnL": PNL, "Hypo PnL": PNL, "VaR 99": VAR}, {}, "Choose one with --column"),
        ({"PnL": PNL, "10-day VaR 99": VAR}, {}, "--horizon 10"),
        ({"NAV": 1e6 + PNL, "VaR 99": VAR}, {}, "never negative"),
        ({"Cum PnL": PNL.cumsum(), "VaR 99": VAR}, {"column": ["Cum PnL"]}, "running total"),
        ({"PnL": PNL, "% var.": PNL}, {"levels": [0.99]}, "changes sign"),
        ({"PnL": PNL, "VaR 99": 0}, {}, "No row has both"),
    ],
)
def test_what_cannot_be_known_is_asked(columns, options, message):
    with pytest.raises(InputError, match=message):
        read(columns, **options)
