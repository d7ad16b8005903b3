import pytest

import varzoo as vz
from tests.helpers import student_returns

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")

Y = student_returns(300)


def test_each_row_is_the_fit_with_those_settings():
    table = vz.sensitivity(vz.Normal(), Y, {"nu0": [1, 500], "kappa0": [1, 2]}, 0.95, "ES", seed=3)
    direct = vz.Normal(nu0=500, kappa0=2).fit(Y, seed=3).risk(0.95).loc["ES", 0.95]
    assert table.index.names == ["nu0", "kappa0"]
    assert table.loc[(500, 2), direct.index].tolist() == direct.tolist()
    assert table["ok"].all()


def test_a_dot_reaches_the_inner_model():
    def settings(fit):
        return {"seen": (fit.model.volatility, fit.model.model.nu0)}

    sweep = {"volatility": ["ewma", "gjr"], "model.nu0": [3, 4]}
    table = vz.sensitivity(vz.Filtered(vz.Normal()), Y, sweep, summary=settings, draws=50, seed=1)
    assert table["seen"].tolist() == [("ewma", 3), ("gjr", 4)]


def test_the_papers_a_and_its_plot():
    table = vz.sensitivity(vz.MeanPPM.paper, Y, {"a": [1e-4, 1e-2, 1]}, draws=500, seed=1)
    assert table["mean"].is_monotonic_increasing
    assert not table.loc[1, "ok"]
    assert any(note.startswith("With a = 1: lambda0") for note in table.attrs["notes"])
    ax = vz.plots.sensitivity(table)
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "99% VaR (%)")
    assert ax.lines[0].get_ydata().tolist() == table["mean"].tolist()


@pytest.mark.parametrize(
    ("model", "settings", "match"),
    [
        (vz.Normal(), {"c": [1]}, "no setting 'c'. It has: priors, kappa0, nu0"),
        (vz.Normal(), {"nu0.c": [1]}, "no setting 'c'"),
        (vz.Normal(), {"nu0": 1}, "lists of values"),
        (vz.Normal(), {"nu0": [1], "kappa0": [1, 2]}, "same number"),
        (vz.Normal(), {}, "at least one"),
        (vz.Normal(), {"nu0": [1, -1]}, "nu0 must be"),
        (vz.Normal, {"c": [1]}, "No model can be made"),
    ],
)
def test_bad_sweeps_are_refused(model, settings, match):
    with pytest.raises(vz.InputError, match=match):
        vz.sensitivity(model, Y, settings)
