from functools import partialmethod

import pytest

import varzoo as vz
from varzoo.contract.overrides import is_builtin, written_for
from varzoo.contract.settings import to_settings


@pytest.mark.filterwarnings("error::varzoo.VarzooWarning")
@pytest.mark.parametrize("name", ["declared_by", "declare_winner", "_law", "_declared", "_result"])
def test_a_method_that_replaces_no_declaration_changes_nothing(name, sp500):
    harmless = type("Signed", (vz.Normal,), {name: lambda self: "an analyst"})
    ours, theirs = (kind().fit(sp500, seed=1).risk() for kind in (vz.Normal, harmless))
    assert theirs.equals(ours)


@pytest.mark.parametrize(
    ("base", "name"),
    [(vz.Normal, "declare"), (vz.Normal, "declare_scaled"), (vz.MeanPPM, "declare_parameters")],
)
def test_replacing_any_part_of_the_declaration_puts_the_kernel_aside(base, name):
    own = {name: lambda self, *arguments: None}
    for changed in type("Own", (base,), own), type("Mixed", (type("Part", (), own), base), {}):
        assert not written_for(changed(), "sample_fast")


def test_a_users_class_is_no_builtin_whatever_its_module_is_called():
    own = {"declare": lambda self, data: None, "__module__": "varzoo.mine"}
    own["declare"].__module__ = "varzoo.mine"
    model = type("Own", (vz.Normal,), own)()
    assert not written_for(model, "sample_fast")
    assert not to_settings(model)["builtin"]


def test_a_declaration_that_is_no_plain_function_puts_the_kernel_aside():
    own = {"declare": partialmethod(lambda self, data, width: None, width=2)}
    assert not written_for(type("Own", (vz.Normal,), own)(), "sample_fast")


def test_a_declaration_patched_into_the_zoos_own_class_puts_the_kernel_aside(monkeypatch):
    monkeypatch.setattr(vz.Normal, "declare_scaled", lambda *arguments: None)
    assert not written_for(vz.Normal(), "sample_fast")


def test_every_public_model_is_builtin():
    public = [getattr(vz, name) for name in vz.__all__]
    models = [k for k in public if isinstance(k, type) and issubclass(k, vz.Model)]
    assert len(models) > 20
    assert all(map(is_builtin, models))
