"""Sampling a declared PyMC model: by `pm.sample`, or by nutpie with the compiled code reused."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr
from pytensor.compile import SharedVariable
from pytensor.compile.ops import FromFunctionOp
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.traversal import ancestors
from pytensor.scan.op import Scan

from varzoo._runtime import Recent, available_cores
from varzoo.errors import InputError, printable
from varzoo.inference.progress import progress_bar
from varzoo.inference.sampling import Sampling

_TARGET_ACCEPT = 0.9
"""Above the usual 0.8, since the scales of fat-tailed models often make transitions diverge."""
_compiled: Recent[str, tuple[pm.Model, Any, list[Any]]] = Recent(16)


def sample_with_pymc(
    model: pm.Model, sampling: Sampling, steps: Sequence[Any] = ()
) -> dict[str, xr.Dataset]:
    """`pm.sample` with the given step methods, or with NUTS through nutpie where that will do."""
    route: dict[str, Any]
    if steps or model.discrete_value_vars:
        route = {"step": list(steps) or None}
        if sampling.nuts:
            route["nuts"] = dict(sampling.nuts)
    else:
        route = {"nuts_sampler": "nutpie", "nuts": _options(sampling)}
    tree = pm.sample(
        sampling.draws,
        tune=sampling.tune,
        chains=sampling.chains,
        cores=min(sampling.chains, sampling.cores or available_cores()),
        random_seed=sampling.seed,
        progressbar=sampling.progress,
        quiet=not sampling.progress,
        compute_convergence_checks=False,
        model=model,
        **route,
    )
    return _groups(tree, model, sampling)


def sample_with_nutpie(model: pm.Model, sampling: Sampling, label: str) -> dict[str, xr.Dataset]:
    """NUTS, compiling only if no model of the same structure was sampled in this process.

    Data that enters through `pm.Data` is swapped into the compiled code. Anything else is part of
    the structure, so old data is never sampled by mistake.
    """
    import nutpie

    outputs = [model.logp(), *model.replace_rvs_by_values(model.deterministics)]
    data = {v.name: v for v in ancestors(outputs) if isinstance(v, SharedVariable)}
    key = _structure(model, outputs)
    _check_options(sampling)
    tune = max(sampling.tune, 1)  # nutpie panics without tuning
    total = sampling.chains * (tune + sampling.draws)
    seen = 0

    def report(chains: list[Any]) -> None:
        nonlocal seen
        done = sum(chain.finished_draws for chain in chains)
        advance(done - seen)
        seen = done

    with _compiled.lock, progress_bar(label, total, sampling.progress) as advance:
        if key not in _compiled:
            # The outputs are kept so that no other object takes an id that the key holds.
            _compiled[key] = model, nutpie.compile_pymc_model(model), outputs
        first, code, _ = _compiled[key]
        # Starting points are worked out from the model that was compiled.
        for variable in ancestors([*first.basic_RVs, *code.shared_var_keys]):
            if isinstance(variable, SharedVariable) and variable.name in data:
                variable.set_value(data[variable.name].get_value())
        needed = {variable.name for variable in code.shared_var_keys} & data.keys() - {None}
        running = nutpie.sample(
            code.with_data(**{name: data[name].get_value() for name in needed}),
            draws=sampling.draws,
            tune=tune,
            chains=sampling.chains,
            cores=min(sampling.chains, sampling.cores or available_cores()),
            seed=int(sampling.rng("nuts").integers(2**63)),
            save_warmup=False,
            progress_bar=False,
            progress_callback=report,
            blocking=False,  # a blocking run would swallow Ctrl-C and return part of the draws
            **_options(sampling),
        )
        try:
            return _groups(running.wait(), model, sampling)
        except KeyboardInterrupt:
            running.cancel()
            raise


def _check_options(sampling: Sampling) -> None:
    """Before the wait for a compiler."""
    from nutpie._lib import PyNutsSettings

    settings = PyNutsSettings.Diag(0)
    for name, value in _options(sampling).items():
        try:
            setattr(settings, name, value)
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"NUTS cannot take {printable(name)}={printable(value)}. Its options are those of "
                "nutpie's sampler, such as target_accept and max_treedepth."
            ) from None


def _options(sampling: Sampling) -> dict[str, Any]:
    """For nutpie, which calls PyMC's max_treedepth maxdepth."""
    options = {"target_accept": _TARGET_ACCEPT, **sampling.nuts}
    return {"maxdepth" if name == "max_treedepth" else name: v for name, v in options.items()}


def _structure(model: pm.Model, outputs: list[Any]) -> str:
    """A digest of everything that compiled code depends on, other than the values of `pm.Data`."""
    digest = hashlib.sha256()
    parts = [graph_digest(outputs).encode()]
    for variable in model.unobserved_RVs:
        dims = model.named_vars_to_dims.get(variable.name)
        if dims is not None and all(model.coords.get(dim) is not None for dim in dims):
            parts.append(repr([(dim, model.coords[dim]) for dim in dims]).encode())
        elif None in variable.type.shape:
            shared = [v for v in ancestors(outputs) if isinstance(v, SharedVariable)]
            parts.append(repr([v.get_value().tolist() for v in shared]).encode())
        parts.append(f"{variable.name}{model.rvs_to_initial_values.get(variable)}".encode())
    for part in parts:
        digest.update(part + b"\0")
    return digest.hexdigest()


def graph_digest(outputs: Sequence[Any]) -> str:
    """A digest of a graph, other than the values of `pm.Data`."""
    return hashlib.sha256(b"\0".join(_describe(outputs))).hexdigest()


def _describe(outputs: Sequence[Any], inputs: Sequence[Any] = ()) -> Iterator[bytes]:
    """The `inputs` of an inner graph, such as a scan's step, have no names but only an order."""
    variables = list(ancestors(outputs))
    position = {variable: i for i, variable in enumerate(variables)}
    yield repr([[position.get(v) for v in ends] for ends in (inputs, outputs)]).encode()
    for variable in variables:
        yield f"{variable.type}{variable.name if variable.owner is None else ''}".encode()
        if isinstance(variable, Constant):
            value = variable.data
            yield value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
        elif isinstance(variable, SharedVariable) and variable.name is None:
            yield repr(id(variable)).encode()  # cannot be swapped by name
        elif variable.owner is not None:
            node = variable.owner
            yield f"{node.op}{variable.index}{[position[v] for v in node.inputs]}".encode()
            yield from _describe_op(node.op)


def _describe_op(op: Any) -> Iterator[bytes]:
    """What an operation's name leaves out."""
    if _is_opaque(op):
        yield repr(id(op)).encode()
    if isinstance(op, Scan):
        yield repr(op.info).encode()  # its lags
    if isinstance(op, HasInnerGraph):
        yield from _describe(op.inner_outputs, op.inner_inputs)
    for wrapped in "core_op", "scalar_op":
        if hasattr(op, wrapped):
            yield from _describe_op(getattr(op, wrapped))


def _is_opaque(op: Any) -> bool:
    """Whether an operation runs a user's own code, which may hold data that its name does not."""
    library = (type(op).__module__ or "").partition(".")[0]
    return isinstance(op, FromFunctionOp) or library not in ("pymc", "pytensor")


def _groups(tree: xr.DataTree, model: pm.Model, sampling: Sampling) -> dict[str, xr.Dataset]:
    """The model's own variables and the sampler's statistics."""
    posterior = tree["posterior"].to_dataset()
    # pm.sample catches Ctrl-C and returns what it has, cut short or padded with NaN.
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    if shape != sampling.shape or posterior[model.free_RVs[0].name].isnull().any():
        raise KeyboardInterrupt
    return {
        "posterior": posterior[[v.name for v in model.unobserved_RVs]].drop_attrs(),
        "sample_stats": plain_statistics(tree["sample_stats"].to_dataset()),
    }


def plain_statistics(stats: xr.Dataset) -> xr.Dataset:
    """Those of a sampler's statistics that a file can hold."""
    plain = [name for name, values in stats.items() if values.dtype.kind in "biuf"]
    return stats[plain].drop_attrs()
