import pandas as pd
import pytest

import varzoo as vz
from tests.helpers import warns
from varzoo.data.holdings.lines import as_statement


@pytest.mark.parametrize("name", ["TotalEnergies", "Vanguard Total Bond"])
def test_an_asset_named_total_is_kept_though_it_equals_the_sum(name):
    assert not as_statement({"A": 30, "B": 20, name: 50}).lines["total"].any()


@pytest.mark.parametrize("name", ["TOTAL", "Total SE"])
@pytest.mark.parametrize(("priced", "value"), [(True, 3000), (False, 1000)])
def test_a_line_that_equals_the_sum_is_held_if_it_has_prices(name, priced, value):
    prices = pd.DataFrame(
        {"A": 10.0, name if priced else "B": 20.0}, pd.bdate_range("2024", periods=5)
    )
    with warns("ambiguous-total", match=f"'{name}' .* looks like the sum"):
        assert vz.Book(prices, {"A": 100, name: 100}).value == value
