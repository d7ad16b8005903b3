import numpy as np
import pytest
from scipy import optimize, stats

import varzoo as vz
from tests.helpers import student_returns, warns
from varzoo.models.student_t.maximum_likelihood import student_with_sd
from varzoo.risk.families import Normal
from varzoo.risk.measures import var_and_es

PAPER = {
    "Autostrade": ((0.12, 1.38, 2.91), (3.472, 1.717, 5.503, 2.946), (3.091, 2.150, 3.559, 2.727)),
    "Telecom": ((-0.02, 2.23, 3.14), (5.900, 3.121, 8.912, 5.035), (5.200, 3.682, 5.954, 4.613)),
    "Mibtel": ((0.02, 1.03, 3.35), (2.718, 1.454, 4.021, 2.314), (2.378, 1.674, 2.728, 2.106)),
    "Mib30": ((0.02, 1.16, 3.22), (3.047, 1.612, 4.572, 2.596), (2.675, 1.885, 3.068, 2.369)),
}


def test_the_papers_crossovers():
    levels = 0.99, 0.98, 0.97, 0.96, 0.95
    var, es = ([vz.StudentTML.crossover(p, measure) for p in levels] for measure in ("VaR", "ES"))
    assert var == pytest.approx([2.44, 3.21, 5.28, 32.38, np.inf], rel=2e-3)
    assert es == pytest.approx([2.09, 2.18, 2.28, 2.38, 2.51], abs=0.006)


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_risk_tables(name):
    """Its parameters are rounded to 0.005, which moves a figure by up to 0.025."""
    parameters, student, normal = PAPER[name]
    mu, sigma, nu = np.array(parameters)[:, None]
    for law, printed in (student_with_sd(nu, mu, sigma), student), (Normal(mu, sigma), normal):
        assert np.hstack([*var_and_es(law, [0.99, 0.95]).values()])[0] == pytest.approx(
            printed, abs=0.025
        )


def test_student_fits_match_scipy(sp500):
    z = (sp500 - sp500.mean()) / sp500.std()
    two_step = optimize.minimize_scalar(
        lambda nu: -stats.t.logpdf(z, nu, scale=np.sqrt(1 - 2 / nu)).sum(), bounds=(2.01, 50)
    )
    fit = vz.StudentTML().fit(sp500, draws=10)
    assert fit.idata["estimate"]["nu"].item() == pytest.approx(two_step.x, rel=1e-3)
    joint = vz.StudentTML("joint").fit(100 * sp500, draws=150, seed=1)
    assert joint.value_at_risk() == pytest.approx(
        -stats.t.ppf(0.01, *stats.t.fit(100 * sp500)), rel=2e-3
    )


def test_a_tail_without_a_variance_is_reported():
    with warns("unsuited-data"):
        vz.StudentTML("joint").fit(student_returns(1000, nu=1.3), draws=20, seed=1)
