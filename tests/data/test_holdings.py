import pytest

from varzoo.data.holdings import as_holdings


@pytest.mark.parametrize("name", ["TotalEnergies", "Vanguard Total Bond"])
def test_an_asset_named_total_is_kept_though_it_equals_the_sum(name):
    assert as_holdings({"A": 30, "B": 20, name: 50})["asset"].tolist() == ["A", "B", name]


@pytest.mark.parametrize("name", ["TOTAL", "Total SE"])
def test_a_doubtful_total_is_named(name):
    lines = as_holdings({"A": 100, name: 100})
    assert lines["asset"].tolist() == ["A"]
    assert name in lines.attrs["notes"][0]
