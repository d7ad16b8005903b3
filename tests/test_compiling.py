"""Compiled code is cached wherever the package is installed, and never outlives its source."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import varzoo
from tests.processes import posix_only, with_file_limit

CALLER = """
from varzoo._compiling import compiled
from varzoo.risk.callee import value

@compiled
def call():
    return value()
"""
CALLEE = "from varzoo._compiling import compiled\n\n@compiled\ndef value():\n    return {}\n"


@pytest.fixture
def package(tmp_path):
    """A copy of the package with a kernel that calls one in another file."""
    copy, skip = tmp_path / "varzoo", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(varzoo.__file__).parent, copy, ignore=skip)
    (copy / "risk" / "caller.py").write_text(CALLER)
    (copy / "risk" / "callee.py").write_text(CALLEE.format(1))
    return copy


def value_and_cache_hits(package, **environment):
    code = "from varzoo.risk.caller import call; print(call(), len(call.stats.cache_hits))"
    own = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | environment
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=package.parent, env=own)
    return tuple(map(int, printed.split()))


def test_an_upgrade_renews_callers_in_unchanged_files(package):
    assert value_and_cache_hits(package) == (1, 0)
    (package / "risk" / "callee.py").write_text(CALLEE.format(22))
    assert value_and_cache_hits(package) == (22, 0)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set the XDG way")
def test_a_read_only_install_caches_in_the_users_folder(package, tmp_path):
    (package / "risk" / "__pycache__").touch()  # unlike permissions, a file in the way stops root
    home = {"XDG_CACHE_HOME": str(tmp_path / "cache")}
    assert [value_and_cache_hits(package, **home) for _ in range(2)] == [(1, 0), (1, 1)]
    assert value_and_cache_hits(package, XDG_CACHE_HOME=os.devnull) == (1, 0)


@pytest.mark.slow
def test_fresh_and_cached_code_round_alike(tmp_path):
    code = """
import numpy as np
from varzoo.inference.kernels.garch import GarchMetropolis
rng = np.random.default_rng(0)
kernel = GarchMetropolis(rng.normal(size=300), 1.0, np.array([0.05, 0.05, 0.1, 0.85, 0.1]), "gjr")
print(kernel.advance(kernel.start(rng, None), rng, 200, True)["mean_log_variance"].tolist())

from varzoo.risk.mixture import NormalMixture
from varzoo.risk.rescaled import pooled_tails
law = NormalMixture(rng.dirichlet([5, 1, 0.1], 123), *rng.lognormal(0, 0.5, (2, 123, 3)))
scales = rng.lognormal(-4, 0.1, (200, 123))
print([part.tolist() for part in pooled_tails(law, scales, np.array([0.01]), np.zeros(200))])
"""
    own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (subprocess.check_output([sys.executable, "-c", code], env=own) for _ in "12")
    assert fresh == cached


def forget_numbas_private_names(package):
    runtime = package / "_compiling.py"
    text = runtime.read_text().replace("_KNOWN_NUMBA = {", "_KNOWN_NUMBA = set() and {")
    runtime.write_text(text.replace("import FunctionCache", "import Renamed"))


def test_a_numba_whose_private_names_are_unknown_still_caches(package):
    forget_numbas_private_names(package)
    assert [value_and_cache_hits(package) for _ in range(2)] == [(1, 0), (1, 1)]


def zeroed_in_the_middle(content):
    third = len(content) // 3
    return content[:third] + bytes(third) + content[2 * third :]


def one_bit_flipped(content):
    """Near the start, which is machine code that pickle takes as it comes."""
    return content[:200] + bytes([content[200] ^ 1]) + content[201:]


DAMAGE = [
    ("*.nbi", lambda _: b""),
    ("*.nbi", lambda content: content[: len(content) // 2]),
    ("*.nbi", lambda content: content[::-1]),
    ("*.nbc", lambda _: b""),
    ("*.nbc", lambda content: content[: len(content) // 2]),
    ("*.nbc", lambda content: content[::-1]),
]
SEEN_BY_CHECKSUM = [("*.nbc", zeroed_in_the_middle), ("*.nbc", one_bit_flipped)]


@pytest.mark.slow
@pytest.mark.parametrize("known", [True, False], ids=["known Numba", "unknown Numba"])
def test_a_damaged_cache_is_compiled_again_and_mended(package, known):
    if not known:
        forget_numbas_private_names(package)
    value_and_cache_hits(package)
    for pattern, damage in DAMAGE + (SEEN_BY_CHECKSUM if known else []):
        for file in package.rglob(pattern):
            file.write_bytes(damage(file.read_bytes()))
        assert value_and_cache_hits(package) == (1, 0)
    assert value_and_cache_hits(package) == (1, 1)


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize("known", [True, False], ids=["known Numba", "unknown Numba"])
@pytest.mark.parametrize("room", [0, 2000], ids=["no room", "room for an index"])
def test_a_full_cache_stops_nothing(package, known, room, monkeypatch):
    if not known:
        forget_numbas_private_names(package)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    code = "from varzoo.risk.caller import call; print(call())"
    done = with_file_limit(room, "-B", "-c", code, cwd=package.parent)
    assert (done.stdout, done.stderr) == ("1\n", "")
    assert [value_and_cache_hits(package) for _ in range(2)] == [(1, 0), (1, 1)]


@pytest.mark.slow
def test_a_first_fit_takes_its_last_parts_from_the_spare_core_and_agrees_with_later_ones(tmp_path):
    fit = """
import varzoo as vz
from varzoo.inference.kernels import allocation, blocked_gibbs
from varzoo.risk import mixture
print(vz.fit(vz.load_sample("sp500").tail(300), seed=1, draws=100, cores={}).risk().to_json())
parts = allocation.log_likelihood, blocked_gibbs.update_mixture, mixture._quantiles
print(sum(len(part.stats.cache_misses) for part in parts))
"""
    ahead = "from varzoo.inference.kernels.scaled_gibbs import compile_last_needed as job; job()"

    def run(code, cache):
        own = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)}
        return subprocess.check_output([sys.executable, "-c", code], env=own).splitlines()

    run(ahead, "prepared")
    table, missed = run(fit.format(1), "prepared")
    assert int(missed) == 0  # so the job gives them the same types as a fit does
    assert [run(fit.format(2), "empty")[0] for _ in range(2)] == [table, table]
