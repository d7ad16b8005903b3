"""The partition paper's own VaR, equations 11 to 13, as a forecast that can be backtested."""

from dataclasses import dataclass

from varzoo.contract.capabilities import Declaration
from varzoo.contract.overrides import builtin
from varzoo.contract.pointwise import IndependentDays
from varzoo.data.observations import Observations
from varzoo.diagnostics.notes import model_notes
from varzoo.errors import InputError
from varzoo.inference.draws import Draws, Groups, as_dataset
from varzoo.inference.sampling import Sampling
from varzoo.models.base import Model
from varzoo.models.partition.base import PartitionModel
from varzoo.models.partition.fit import Average, averaged, check_average
from varzoo.notes import Note
from varzoo.results.fit import Fit
from varzoo.risk.distribution import Distribution
from varzoo.risk.families import Normal


@builtin
@dataclass(frozen=True)
class Averaged(IndependentDays, Declaration, Model[Fit]):
    """A partition model's posterior, turned into one Normal forecast as the paper does.

    Each draw averages its clusters' parameters, weighted by their shares of the days::

        VaR = −Σ_d share_d mu_d + Φ⁻¹(level) Σ_d share_d sigma_d

    The forecast is the posterior mean of that, and equals `paper_risk()["mean"]` of the model's own
    fit. Averaging discards the fat tail, so use this only to test the paper's formula.

    Parameters
    ----------
    model
        A `MeanPPM` (equation 11), `VariancePPM` (equation 12) or `ChangePointPPM`.
    average
        "sigma" is the formula as printed. "variance" takes the root of the averaged variance,
        which fits the paper's Table 1.
    priors
        It must be None. Give them to `model`.

    References
    ----------
    Bormetti, G., De Giuli, M. E., Delpini, D. and Tarantola, C. (2008). Bayesian Value-at-Risk with
    Product Partition Models. arXiv:0809.0241.
    """

    model: PartitionModel
    average: Average = "sigma"

    def __post_init__(self) -> None:
        if not isinstance(self.model, PartitionModel):
            raise InputError("Averaged takes a partition model, as in Averaged(VariancePPM()).")
        check_average(self.average)

    @property
    def label(self) -> str:
        return f"{self.model.label}, {self.average} averaged"

    def undeclared(self) -> str:
        return (
            f"The PyMC declaration is {self.model.label}'s, which .model.build() gives. The "
            "averaging is done afterwards, and is not declared."
        )

    def sample(self, data: Observations, sampling: Sampling) -> Groups:
        groups = self.model.sample(data, sampling)
        draws = Draws.of(groups)
        mu, sigma = averaged(draws, self.average)
        each = {"averaged_mu": mu, "averaged_sigma": sigma}
        own = as_dataset({name: values.reshape(draws.shape) for name, values in each.items()})
        # VaR and ES are linear in both, so their means belong to the Normal of the two means.
        point = as_dataset(
            {name: values.mean(keepdims=True)[None] for name, values in each.items()}
        )
        return groups | {"posterior": draws.posterior.assign(own.data_vars), "estimate": point}

    def distribution(self, draws: Draws, data: Observations) -> Normal:
        return Normal(draws["averaged_mu"], draws["averaged_sigma"])

    def conditionals(self, draws: Draws, data: Observations, rows: slice) -> Distribution:
        raise InputError(
            "Averaged is a summary of a posterior, so it has no likelihood of its own. Judge it by "
            f"backtest(), and check or compare {self.model.label} itself."
        )

    def findings(self, draws: Draws, data: Observations) -> list[Note]:
        return model_notes(self.model, draws, data)
