"""A program written against a release works in every later one, and what it saved still opens.

Each folder of fixtures/releases was frozen from that commit's own docs and code, by releases.py.
When a test here fails, mend the code: never the folder.
"""

import dataclasses
import hashlib
import inspect
import json
from functools import cache
from inspect import Parameter
from pathlib import Path
from pkgutil import resolve_name
from typing import Annotated

import pytest
import typer

import varzoo as vz
from tests import releases
from tests.interface import RESULTS, parameters, resolve

FIXTURES = Path(__file__).parent / "fixtures"
RELEASES = sorted(path.name for path in (FIXTURES / "releases").iterdir() if path.is_dir())
POSITIONAL = Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD
VARIADIC = Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD
HOOKS = {f"model.{k}" for k in ("declare", "distribution", "findings", "forecasts", "simulate")}
"""Users write these and varzoo calls them, so they may not even gain an optional parameter."""
SLOW = {"compare", "portfolio"}
"""Commands that take over five seconds. A quicker case of each is always run."""

pytestmark = pytest.mark.filterwarnings("ignore::varzoo.VarzooWarning")


def frozen(release, name):
    text = (FIXTURES / "releases" / release / name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith(".json") else text.splitlines()


def entries(name, slow=()):
    """A case for each release and each key of its file."""
    return [
        pytest.param(key, value, id=f"{release}-{key}", marks=[pytest.mark.slow] * (key in slow))
        for release in RELEASES
        for key, value in frozen(release, name).items()
    ]


def same(a, b):
    """By value, so 2 is 2.0, but not True."""
    return a == b and isinstance(a, bool) == isinstance(b, bool)


def test_every_release_is_frozen():
    assert {"6f3c8cc", "80dd6a6", "10fa943"} <= set(RELEASES)


# Calls


def written(call):
    """The parameters of a call as the reference writes it, where `…` is `DPMixture()`."""
    listed = call[call.index("(") + 1 : -1].replace("…", "DPMixture()")
    return parameters(eval(f"lambda {listed}: None", {"DPMixture": vz.DPMixture}))


def actual(function):
    """Its parameters, with what a dataclass's factories make as their defaults."""
    fields = dataclasses.fields(function) if dataclasses.is_dataclass(function) else ()
    made = {k.name: k.default_factory() for k in fields if callable(k.default_factory)}
    return [p.replace(default=made.get(p.name, p.default)) for p in parameters(function)]


def call_breaks(released, today):
    """Why a call that the `released` parameters took would now fail, or mean something else."""
    now, breaks = {p.name: p for p in today if p.kind not in VARIADIC}, []
    for position, old in enumerate(released):
        if old.kind in VARIADIC:
            if all(p.kind != old.kind for p in today):
                breaks.append(f"{old} is gone")
        elif (new := now.pop(old.name, None)) is None:
            breaks.append(f"{old.name} is gone")
        elif new.kind not in (old.kind, Parameter.POSITIONAL_OR_KEYWORD):
            breaks.append(f"{old.name} is now {new.kind.description}")
        elif old.kind in POSITIONAL and today[position].name != old.name:
            breaks.append(f"{old.name} has moved")
        elif old.default is not old.empty and new.default is new.empty:
            breaks.append(f"{old.name} is now required")
        elif old.default is not old.empty and not same(old.default, new.default):
            breaks.append(f"{old} is now {new}")
    return breaks + [f"{p.name} is new and required" for p in now.values() if p.default is p.empty]


def versions(name):
    """What a call names, and varzoo's own overrides of it, but for those that pass `**` on."""
    yield resolve(name)
    owner, _, method = name.partition(".")
    kinds = RESULTS[owner].__subclasses__() if method and owner in RESULTS else []
    for kind in kinds:
        kinds += kind.__subclasses__()
        if kind.__module__.startswith("varzoo.") and method in vars(kind):
            override = getattr(kind, method)
            if all(p.kind != p.VAR_KEYWORD for p in parameters(override)):
                yield override


CALLS = [
    pytest.param(call, id=f"{release}-{call.partition('(')[0]}")
    for release in RELEASES
    for call in frozen(release, "calls.txt")
]


@pytest.fixture(scope="module")
def exported():
    """Imports them all, since they load lazily and a subclass is unknown until then."""
    return {name: resolve(name) for name in releases.exports()}


@pytest.mark.usefixtures("exported")
@pytest.mark.parametrize("call", CALLS)
def test_a_released_call_means_what_it_meant(call):
    name, released = call.partition("(")[0], written(call)
    for function in versions(name):
        assert not call_breaks(released, actual(function)), function
    if name in HOOKS:
        assert len(actual(resolve(name))) == len(released)


@pytest.mark.parametrize(
    ("today", "complaint"),
    [
        ("f(x, level=0.995, days=1, *, quiet=False, **options)", "level=0.99 is now level=0.995"),
        ("f(x, level=0.99, days=10, *, quiet=False, **options)", "days=1 is now days=10"),
        ("f(x, level=0.99, days=True, *, quiet=False, **options)", "days=1 is now days=True"),
        ("f(x, level=0.99, days=1, *, quiet=True, **options)", "quiet=False is now quiet=True"),
        ("f(x, alpha=0.99, days=1, *, quiet=False, **options)", "level is gone"),
        ("f(x, level=0.99, *, quiet=False, **options)", "days is gone"),
        ("f(x, level=0.99, days=1, **options)", "quiet is gone"),
        ("f(x, level=0.99, days=1, *, quiet=False)", "**options is gone"),
        ("f(x, days=1, level=0.99, *, quiet=False, **options)", "level has moved"),
        ("f(x, level=0.99, new=0, days=1, *, quiet=False, **options)", "days has moved"),
        ("f(x, level, days=1, *, quiet=False, **options)", "level is now required"),
        ("f(x, level=0.99, days=1, *, quiet=False, new, **options)", "new is new and required"),
        ("f(x, level=0.99, *, days=1, quiet=False, **options)", "days is now keyword-only"),
        ("f(x, /, level=0.99, days=1, *, quiet=False, **options)", "x is now positional-only"),
        ("f(x, level=0.99, days=1, new=None, *, quiet=False, **options)", None),
        ("f(x, level=0.99, days=1, *, new=None, quiet=False, **options)", None),
        ("f(x=None, level=0.990, days=1, quiet=False, **others)", None),
    ],
)
def test_the_guard_on_calls_tells_a_break_from_an_addition(today, complaint):
    released = written("f(x, level=0.99, days=1, *, quiet=False, **options)")
    breaks = call_breaks(released, written(today))
    assert complaint in breaks if complaint else not breaks


def test_the_guard_on_calls_sees_what_a_factory_makes():
    @dataclasses.dataclass
    class Filtered:
        model: vz.Model = dataclasses.field(default_factory=lambda: vz.DPMixture(nu0=3.0))

    assert call_breaks(written("Filtered(model=…)"), actual(Filtered))


# Names and attributes


@pytest.mark.parametrize("release", RELEASES)
def test_released_names_are_still_exported(release, exported):
    assert not set(frozen(release, "exports.txt")) - set(exported)
    assert issubclass(vz.InputError, ValueError)
    assert issubclass(vz.VarzooWarning, Warning)


@pytest.mark.parametrize("release", RELEASES)
def test_what_a_package_exported_is_still_there(release):
    for path in frozen(release, "packages.txt"):
        package, _, name = path.partition(":")
        assert name in resolve_name(package).__all__
        found = resolve_name(path)
        if not inspect.ismodule(found):
            assert found is getattr(vz.plots if package.endswith("plots") else vz, name)


@pytest.mark.parametrize(("owner", "names"), entries("attributes.json"))
def test_released_attributes_are_still_there(owner, names):
    assert not [name for name in names if not hasattr(releases.example(owner), name)]


@pytest.mark.parametrize("release", RELEASES)
def test_a_models_released_settings_are_still_its_attributes(release):
    needed = {
        "Averaged": [vz.MeanPPM()],
        "Stacked": [(vz.Normal(), vz.StudentT()), (0.5, 0.5)],
        "Portfolio": [vz.TCopula()],
    }
    for call in frozen(release, "calls.txt"):
        kind = resolve(name := call.partition("(")[0])
        if inspect.isclass(kind) and issubclass(kind, vz.Model) and not inspect.isabstract(kind):
            model = kind(*needed.get(name, []))
            assert not [p.name for p in written(call) if not hasattr(model, p.name)], name


# Flags


def flag_breaks(released, today):
    """Why a command line that took the `released` flags would now fail, or mean something else."""
    breaks = []
    for flag, old in released.items():
        if (new := today.get(flag)) is None:
            breaks.append(f"{flag} is gone")
            continue
        changed = [k for k in ("takes", "sets") if not same(old.get(k), new.get(k))]
        changed += ["default"] * (not old["required"] and not same(old["default"], new["default"]))
        changed += ["repeats"] * (old["repeats"] and not new["repeats"])
        changed += ["required"] * (new["required"] and not old["required"])
        breaks += [f"{flag}: {k} was {old.get(k)}, is {new.get(k)}" for k in changed]
    added = [flag for flag in today if flag not in released and today[flag]["required"]]
    return breaks + [f"{flag} is new and required" for flag in added]


@pytest.mark.parametrize(("command", "released"), entries("flags.json"))
def test_a_command_takes_its_released_flags(command, released):
    if "--simple" in released and "--log" not in released:
        # 6f3c8cc had no --log. Its False meant "not given", and reached the reader as None.
        released = released | {"--simple": released["--simple"] | {"default": None}}
    assert not flag_breaks(released, releases.flags()[command])


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"level": (float, 0.995)}, "--level: default was 0.99, is 0.995"),
        ({"level": (float, Parameter.empty)}, "--level: required was False, is True"),
        ({"level": None}, "--level is gone"),
        ({"model": (str | None, None)}, "--model: repeats was True, is False"),
        ({"stress": (str | None, None)}, "--stress: sets was True, is None"),
        ({"new": (int, Parameter.empty)}, "--new is new and required"),
        ({"new": (int, 1)}, None),
    ],
)
def test_the_guard_on_flags_tells_a_break_from_an_addition(change, complaint):
    def flags(options):
        def risk(**values): ...

        risk.__annotations__ = {k: Annotated[v[0], typer.Option()] for k, v in options.items() if v}
        risk.__signature__ = inspect.Signature(
            Parameter(k, Parameter.KEYWORD_ONLY, default=options[k][1], annotation=annotation)
            for k, annotation in risk.__annotations__.items()
        )
        app = typer.Typer(callback=lambda: None)
        app.command()(risk)
        return releases.flags(app)["risk"]

    options = {"level": (float, 0.99), "model": (list[str] | None, None), "stress": (bool, False)}
    breaks = flag_breaks(flags(options), flags(options | change))
    assert complaint in breaks if complaint else not breaks


@pytest.mark.parametrize("release", RELEASES)
def test_a_released_model_name_means_the_same_model(release):
    assert frozen(release, "models.json").items() <= releases.model_names().items()


# JSON


@pytest.fixture(scope="module")
def answer(tmp_path_factory):
    """Runs a command once, however many releases ask for it."""
    folder = tmp_path_factory.mktemp("inputs")
    releases.write_inputs(folder)
    return cache(lambda command: releases.answer(command, folder))


@pytest.mark.slow
@pytest.mark.parametrize(("case", "released"), entries("answers.json", SLOW))
def test_a_command_prints_its_released_keys(case, released, answer):
    today = answer(released["command"])
    assert today["status"] == released["status"]
    assert not set(released["keys"]) - set(today["keys"])
    assert {path: today["implied"][path] for path in released["implied"]} == released["implied"]


def test_the_paths_of_keys_reach_into_rows():
    found = releases.walk({"seed": 1, "scenarios": [{"lines": [{"pnl": None}]}]})
    paths = ["seed", "scenarios", "scenarios[].lines", "scenarios[].lines[].pnl"]
    assert [path for path, _ in found] == paths


# Saved files

DIGESTS = {
    name: digest
    for release in RELEASES
    for digest, name in map(str.split, frozen(release, "saved.sha256"))
}


@pytest.mark.parametrize("name", DIGESTS)
def test_a_saved_file_is_as_its_release_wrote_it(name):
    content = (FIXTURES / name).read_bytes()
    if not name.endswith(".nc"):
        content = content.replace(b"\r\n", b"\n")  # as Git may check text out on Windows
    assert hashlib.sha256(content).hexdigest() == DIGESTS[name], "Restore it. Never regenerate it."


def test_every_saved_file_is_frozen():
    assert {path.name for path in FIXTURES.glob("format-*")} == set(DIGESTS)
