"""Opening whatever varzoo saved. A file names a class; it can never import or run one."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import varzoo
from varzoo.books import saving
from varzoo.books.book import Book
from varzoo.books.fit import BookFit
from varzoo.contract.overrides import is_builtin
from varzoo.contract.priors import check_names
from varzoo.contract.settings import Unstated
from varzoo.data.files.netcdf import reading_file
from varzoo.data.files.writing import StrPath
from varzoo.diagnostics.backtesting.result import Backtest
from varzoo.diagnostics.backtesting.storage import backtest_parts
from varzoo.errors import InputError, printable
from varzoo.models.base import Model
from varzoo.models.claims.model import ClaimsFit
from varzoo.models.panel.empirical_bayes import PooledAsset
from varzoo.models.panel.fit import PanelFit
from varzoo.old_formats.fits import upgraded_fit
from varzoo.results.fit import Fit


def load(path: StrPath) -> Fit | PanelFit | ClaimsFit | BookFit[Book] | Backtest:
    """Open a saved fit or backtest.

    The file is only data: loading it never runs code. If it holds a model of your own, define or
    import that class first.

    Parameters
    ----------
    path
        A netCDF file that a `save` method wrote.

    Returns
    -------
    Fit, PanelFit, ClaimsFit, BookFit or Backtest
        The same kind of object as was saved.

    Examples
    --------
    >>> import varzoo as vz
    >>> returns = vz.load_sample("sp500").tail(500)
    >>> vz.Normal().fit(returns, seed=1).save("example-fit.nc")
    >>> fit = vz.load("example-fit.nc")
    >>> fit.model
    Normal(kappa0=0.1, nu0=2.0)
    >>> print(f"{fit.value_at_risk(0.99):.3f}")
    0.019
    """
    with reading_file(path) as (content, header, groups):
        if content == "backtest":
            return Backtest(*backtest_parts(header, groups))
        if content == saving.GROUP:
            return BookFit(saving.restore_book(Book, groups[content]), None)
        held = groups.pop(saving.GROUP, None)
        model = from_settings(header["model"])
        fit = model.fit_class.restored(model, header, upgraded_fit(groups))
        return fit if held is None else BookFit(saving.restore_book(Book, held), fit)


def from_settings(value: Any) -> Any:
    """Undo `to_settings`. Sequences come back as tuples."""
    if isinstance(value, list):
        return tuple(map(from_settings, value))
    if not isinstance(value, dict):
        return value
    if "mapping" in value:
        return dict(from_settings(value["mapping"]))
    if "stated" in value:
        return value["stated"]
    if "priors" in value:
        return {name: _prior(saved) for name, saved in value["priors"].items()}
    name = value["class"]
    kind = _own_class(name) if value["builtin"] else _users_class(name)
    if kind is None:
        remedy = "Upgrade varzoo." if value["builtin"] else "Define or import that class first."
        raise InputError(f"The file holds a fit of an unknown model, {printable(name)}. {remedy}")
    unstated = {k.name: k.default for k in fields(kind) if isinstance(k.default, Unstated)}
    settings = {key: from_settings(item) for key, item in value["settings"].items()}
    for key, default in unstated.items():
        if value["settings"].get(key) == default:
            settings[key] = default
    return kind(**settings)


def _prior(saved: dict[str, Any]) -> Any:
    """A `Prior`, from nothing but a distribution's name, numbers and other priors."""
    from pymc_extras.prior import Prior

    check_names(saved["dist"], saved.get("transform"))
    parameters = {
        name: _prior(value) if isinstance(value, dict) else value
        for name, value in saved.get("kwargs", {}).items()
    }
    form = {key: saved[key] for key in ("dims", "centered", "transform") if key in saved}
    return Prior(saved["dist"], **form, **parameters)


def _own_class(name: str) -> Any:
    """A public model or setting, or one asset of a panel's fit. None for any other name."""
    if name == PooledAsset.__name__:
        return PooledAsset
    found = getattr(varzoo, name) if name in dir(varzoo) else None
    return found if isinstance(found, type) and is_builtin(found) else None


def _users_class(name: str) -> type | None:
    """The latest definition of a model by that name, since a notebook may redefine it."""
    own = [kind for kind in _subclasses(Model) if not is_builtin(kind)]
    return next((kind for kind in reversed(own) if kind.__name__ == name), None)


def _subclasses(kind: Any) -> Iterator[type]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)
