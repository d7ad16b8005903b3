"""What every fit holds, of one series or of a panel, and its file format."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from varzoo.contract.mixins import declaration_of, pointwise_of
from varzoo.contract.overrides import within
from varzoo.contract.settings import to_settings
from varzoo.data.files import netcdf
from varzoo.data.files.writing import StrPath
from varzoo.data.observations import Observations
from varzoo.diagnostics import groups as extra
from varzoo.diagnostics.convergence import Diagnosis, diagnose
from varzoo.diagnostics.notes import kernels_left, signals_told, trouble_with, unmixed_parameters
from varzoo.diagnostics.workbench import along_levels, for_arviz
from varzoo.display import Displayed, Overview, readable
from varzoo.errors import printable
from varzoo.forecast.posterior import Posterior
from varzoo.forecast.predictive import Forecast
from varzoo.inference.draws import ADOPTED, Draws, Groups, observed_dataset
from varzoo.notes import warn
from varzoo.risk.levels import check_levels

_SAVED_SAMPLING = ("draws", "tune", "chains", "seed", "sampler")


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

    @cached_property
    def notes(self) -> list[str]:
        """Sentences on trouble that touches every number, and on any fast route left aside."""
        return self._trouble + unmixed_parameters(self) + kernels_left(self)

    @cached_property
    def _trouble(self) -> list[str]:
        return trouble_with(self)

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
        return diagnose(self.monitored(), self._trouble, self.sampling.risk_only)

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
            warn(f"{extra.why_not_loo(self.model.label)} Use varzoo.compare instead of az.loo.")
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
        forecast, stake = Forecast.of(law, law, draws.shape, self.data), self.data.stake
        return along_levels((forecast.on(stake) if stake else forecast).risk_draws(levels), levels)

    def monitored(self) -> dict[str, Any]:
        """What `diagnose` checks, as arrays of shape (chain, draw): here, every scalar variable."""
        return {str(k): v.values for k, v in self.draws.posterior.items() if v.ndim == 2}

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
        header = {
            "model": to_settings(self.model),
            "sampling": {name: getattr(self.sampling, name) for name in _SAVED_SAMPLING},
            "data": {"names": self.data.names, "kind": self.data.kind, "unit": self.data.unit},
        }
        tree = self._tree(self.draws.posterior)  # without what `expand` can make again
        for name, group in self.idata.children.items() if "idata" in vars(self) else ():
            if name != "posterior":
                tree[name] = group.to_dataset()
        tree["labels"] = xr.Dataset({"label": netcdf.store_index(self.data.index, "row")})
        if (signals := self.data.signals) is not None:
            header["data"]["signals"] = list(signals.columns)
            tree["signals"] = xr.Dataset({"value": (("row", "signal"), signals.to_numpy())})
        if (events := self.data.events) is not None:
            header["data"]["events"] = list(events.columns)
            marks = {"value": (("day", "mark"), events.to_numpy())}
            tree["events"] = xr.Dataset(marks, {"day": events.index.to_numpy()})
        if stake := self.data.stake:
            header["data"]["stake"] = stake[:-1]
            tree["stake"] = xr.Dataset({"shift": ("row", stake.shift)})
        tree.attrs = netcdf.file_attrs("fit", header)
        netcdf.write_file(path, tree)

    def presented[T: (pd.DataFrame, pd.Series)](
        self, result: T, position: float | None = None, quiet: bool = False
    ) -> T:
        """A table, readable if it holds amounts. It warns of the notes that fitting did not."""
        for note in [] if quiet else result.attrs.get("notes", [])[len(self.notes) :]:
            warn(note)
        return result if position is None and self.data.kind == "returns" else readable(result)

    def overview(self) -> Overview:
        table = self.main_table()
        return Overview(self.headline(), table, table.attrs.get("notes", self.notes), self.stages())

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
        return f"{self.model.label} on {describe(self.data)}{signals_told(self)}; {self.sampled()}"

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
    noun = {"pnl": "profits and losses", "levels": "changes"}.get(data.kind, data.kind)
    text = f"{len(data):,} {noun}" + ("" if what == data.kind else f" of {what}")
    if isinstance(data.index, pd.DatetimeIndex):
        text += f", {data.index.min():%Y-%m-%d} to {data.index.max():%Y-%m-%d}"
    return text
