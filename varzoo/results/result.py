"""What every fit holds, of one series or of a panel, and its file format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import pandas as pd
import xarray as xr

from varzoo.contract.capabilities import declaration_of, pointwise_of, stated_priors
from varzoo.contract.inputs import signals_used
from varzoo.contract.overrides import within
from varzoo.contract.protocol import Model
from varzoo.contract.settings import to_settings
from varzoo.data.files import netcdf
from varzoo.data.files.writing import StrPath
from varzoo.data.observations import Observations
from varzoo.diagnostics import groups as extra
from varzoo.diagnostics.arviz_export import along_levels, for_arviz
from varzoo.diagnostics.convergence import Diagnosis, Monitored, diagnose
from varzoo.diagnostics.notes import common_notes, kernels_left, unmixed_parameters
from varzoo.display import Displayed, Overview, readable
from varzoo.errors import printable
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast
from varzoo.inference.draws import ADOPTED, Draws, Groups, observed_dataset
from varzoo.inference.sampling import Sampling
from varzoo.notes import Note, gather, warn, warn_all
from varzoo.results.storage import restored_data, stored_data
from varzoo.risk.levels import check_levels

_SAVED_SAMPLING = ("draws", "tune", "chains", "seed", "sampler")
_ON_REQUEST = ("log_likelihood", "posterior_predictive", "prior", "prior_predictive", "log_prior")
"""The groups that `idata` gains when they are asked for. Sampling gives the others."""


class Result(Posterior, Displayed):
    """A model, its data and its posterior.

    Attributes
    ----------
    model
        The specification that was fitted.
    data
        The validated sample; `data.to_pandas()` gives it back as a Series or DataFrame.
    idata
        An `xarray.DataTree` in ArviZ's schema, in the data's units.
    """

    _internal = frozenset(
        {"draws", "groups", "sampling", "monitored", "risk_by_draw", "as_saved", "restored"}
        | {"main_table", "presented", "sampled", "stages"}
    )

    @cached_property
    def notes(self) -> list[Note]:
        """A `Note` on each trouble with the data, the model or the sampler, worst first."""
        return gather(self._common_notes, unmixed_parameters(self), kernels_left(self))

    @cached_property
    def _common_notes(self) -> list[Note]:
        return common_notes(self)

    @cached_property
    def idata(self) -> xr.DataTree:
        """The posterior and the data, as an `xarray.DataTree` for ArviZ, in the data's units."""
        return self._tree(declaration_of(self.model).expand(self.draws, self.data, self.sampling))

    def _tree(self, posterior: xr.Dataset) -> xr.DataTree:
        own = {"posterior": posterior, "observed_data": observed_dataset(self.data)}
        return xr.DataTree.from_dict(self.groups | own)

    def diagnose(self) -> Diagnosis:
        """Check that the sampler has converged.

        It watches quantities that label switching cannot touch. VaR and ES need an effective sample
        size of at least 400 and an R-hat of at most 1.01. Other quantities need 100 and 1.05. This
        says nothing of whether the model suits the data: for that, use `check` or a backtest. With
        one chain, R-hat compares its two halves.

        Returns
        -------
        Diagnosis
            `findings` has a sentence for each problem, including trouble with the data or the
            model, and `ok` is True if there is none. `table` has a row for each quantity, with its
            Monte Carlo standard error `mcse`, effective sample size `ess` and `r_hat`.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> diagnosis = vz.DPMixture().fit(returns, seed=1).diagnose()
        >>> print(diagnosis.table.loc["99% VaR", "r_hat"] < 1.01)
        True
        >>> list(diagnosis.table.columns)
        ['mcse', 'ess', 'r_hat']
        """
        return diagnose(self.monitored(), self._common_notes, self.sampling.risk_only)

    def log_likelihood(self) -> xr.DataTree:
        """Add each observation's log-likelihood to `idata`, for `loo`, `loo_pit` and `psense`.

        It is that of the declaration, in the data's units. It comes with a warning if days depend
        on each other, since `az.loo` cannot know that.

        Returns
        -------
        xarray.DataTree
            `idata` itself, with the "log_likelihood" group.
        """
        tree = self._with("log_likelihood", lambda: extra.log_likelihood(self))
        if not pointwise_of(self.model).allows_loo(self.draws, self.data):
            warn(extra.loo_note(self.model.label, "Use varzoo.compare instead of az.loo."))
        return tree

    def posterior_predictive(self) -> xr.DataTree:
        """Add a simulated sample for each draw to `idata`, for ArviZ's `plot_ppc_*`.

        Returns
        -------
        xarray.DataTree
            `idata` itself, with the "posterior_predictive" group. Each sample is as long as the
            data.
        """
        return self._with("posterior_predictive", lambda: extra.posterior_predictive(self))

    def prior(self, draws: int = 500) -> xr.DataTree:
        """Add draws from the prior, and a simulated sample from each, to `idata`.

        Parameters
        ----------
        draws
            The number of draws from the prior.

        Returns
        -------
        xarray.DataTree
            `idata` itself, with the "prior" and "prior_predictive" groups.
        """
        return self._with(None, lambda: extra.prior(self, draws))

    def log_prior(self) -> xr.DataTree:
        """Add each draw's log prior density to `idata`, for ArviZ's `psense`.

        Returns
        -------
        xarray.DataTree
            `idata` itself, with the "log_prior" group.
        """
        return self._with("log_prior", lambda: extra.log_prior(self))

    def to_arviz(self, levels: float | Iterable[float] = (0.95, 0.99)) -> xr.DataTree:
        """Gather all that ArviZ needs, with VaR and ES in the posterior.

        `az.summary`, `plot_trace`, `plot_rank`, `loo`, `plot_loo_pit`, `plot_ppc_pit`,
        `psense_summary` and `plot_psense_dist` then work on it with no other argument.

        Parameters
        ----------
        levels
            The confidence levels of VaR and ES, which are for one day and positive for a loss.

        Returns
        -------
        xarray.DataTree
            `posterior` and `prior` have `VaR` and `ES` along `level`, and the parameters that can
            be read one by one. A mixture's components and any daily state are in `latent`, and
            `alpha` is named `concentration`, since ArviZ keeps that name. `log_prior` leaves out
            what is in `latent`. There are also `log_likelihood`, `posterior_predictive`,
            `prior_predictive`, `observed_data` and any `sample_stats`. A bootstrapped model has
            no prior and no likelihood. A fit of several assets has each asset's VaR and ES, and
            one of claims has those of the year's total. A warning names any group left out.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> vz.Normal().fit(returns, seed=1).to_arviz().posterior["VaR"].dims
        ('chain', 'draw', 'level')
        """
        return for_arviz(self, check_levels(levels), self.risk_by_draw)

    def risk_by_draw(self, draws: Draws, levels: Sequence[float]) -> xr.Dataset:
        """One day's VaR and ES under each of some draws, which need not be the posterior's."""
        law = self.model.distribution(draws, self.data)
        forecast = Forecast.of(law, law, draws.shape, self.data)
        if self.data.capital_base:
            forecast = forecast.on(self.data.capital_base)
        return along_levels(forecast.risk_draws(levels), levels)

    def monitored(self) -> Monitored:
        """What `diagnose` checks: here, every scalar variable."""
        scalars = {str(k): v.values for k, v in self.draws.posterior.items() if v.ndim == 2}
        return Monitored(risks={}, parameters=scalars)

    def save(self, path: StrPath) -> None:
        """Write the fit as one netCDF file, which `varzoo.load` and `arviz.from_netcdf` both open.

        The file holds the model's settings, the data, any signals and events, and the draws.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced.

        Examples
        --------
        >>> import varzoo as vz
        >>> returns = vz.load_sample("sp500").tail(500)
        >>> fit = vz.Normal().fit(returns, seed=1)
        >>> fit.save("example-fit.nc")
        >>> vz.load("example-fit.nc").value_at_risk() == fit.value_at_risk()
        True
        """
        netcdf.write_file(path, self.as_saved())

    def as_saved(self) -> xr.DataTree:
        """All that its file holds. `restored` undoes this."""
        tree = self._tree(self.draws.posterior)  # without what `expand` can make again
        if "idata" in vars(self):  # the user may have added groups
            for name, group in self.idata.children.items():
                if name != "posterior":
                    tree[name] = group.to_dataset()
        about, groups = stored_data(self.data)
        for name, dataset in groups.items():
            tree[name] = dataset
        header = {
            "model": to_settings(self.model),
            "sampling": {name: getattr(self.sampling, name) for name in _SAVED_SAMPLING},
            "data": about,
        }
        tree.attrs = netcdf.file_attrs("fit", header)
        return tree

    @classmethod
    def restored(cls, model: Model, header: dict[str, Any], groups: Groups) -> Self:
        """The fit whose file had this header and these groups."""
        data = restored_data(header["data"], groups)
        on_request = {name: groups.pop(name) for name in _ON_REQUEST if name in groups}
        fit = cls(model, data, groups, Sampling(**header["sampling"]))
        for name, group in on_request.items():
            fit.idata[name] = group
        return fit

    def presented[T: (pd.DataFrame, pd.Series)](
        self, result: T, position: float | None = None, quiet: bool = False
    ) -> T:
        """A table, readable if it holds amounts.

        If it has notes of its own, they are issued, and the fit's notes join them.
        """
        if "notes" in result.attrs:
            own = result.attrs["notes"]
            result.attrs["notes"] = gather(self.notes, own)
            if not quiet:
                warn_all(note for note in own if note not in self.notes)
        return result if position is None and self.data.kind.is_return else readable(result)

    def overview(self) -> Overview:
        table = self.main_table()
        footnotes = self.stages() + stated_priors(self.model)
        return Overview(self.headline(), table, table.attrs.get("notes", self.notes), footnotes)

    def stages(self) -> list[str]:
        """What the model, and each model within it, leaves out of its PyMC declaration."""
        sentences = (declaration_of(model).undeclared() for model in within(self.model))
        return list(dict.fromkeys(filter(None, sentences)))

    def _with(self, unless_present: str | None, make: Callable[[], Groups]) -> xr.DataTree:
        if unless_present not in self.idata.children:
            for name, group in make().items():
                self.idata[name] = group
        return self.idata

    def headline(self) -> str:
        """The model, the data and the sampling, in one line."""
        parts = [f"{self.model.label} on {describe(self.data)}"]
        if self._signals is not None:
            parts.append(f"signals: {', '.join(map(printable, self._signals)) or 'none'}")
        return "; ".join([*parts, self.sampled()])

    @cached_property
    def _signals(self) -> list[str] | None:
        return None if self.model.panel else signals_used(self.model, self.draws, self.data)

    def sampled(self) -> str:
        """Such as "4 × 1,000 draws, seed 1"."""
        source = "sampled outside fit()" if ADOPTED in self.draws.constants else f"seed {self.seed}"
        return "{} × {:,} draws, {}".format(*self.draws.shape, source)

    def main_table(self) -> pd.DataFrame:
        """The table that the repr shows."""
        raise NotImplementedError


def describe(data: Observations) -> str:
    """For instance "1,000 returns of SPX, 2015-01-12 to 2018-12-31"."""
    what = f"{len(data.names)} assets" if data.is_panel else printable(data.names[0])
    text = f"{len(data):,} {data.kind.plural}"
    if data.is_named:
        text += f" of {what}"
    if isinstance(data.index, pd.DatetimeIndex):
        text += f", {data.index.min():%Y-%m-%d} to {data.index.max():%Y-%m-%d}"
    return text
