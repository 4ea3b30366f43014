"""The cache of compiled kernels, on a small package that is imported anew after each edit."""

import errno
import importlib
import os
import subprocess
import sys
from pathlib import Path

import numba
import pytest

HELPERS = """
from typing import NamedTuple
import numpy as np
from xhydro_nqt._jit.decorators import kernel

FACTOR = 2.0
TABLE = np.array([0.0, 10.0])

class Pair(NamedTuple):
    first: float; second: float

@kernel
def helper(x):
    "Scale it."
    return FACTOR * x + TABLE[1]

@kernel
def unrelated(x):
    return x + 1
"""
KERNELS = """
from xhydro_nqt._jit.decorators import kernel
from . import helpers

@kernel
def outer(pair):
    return middle(pair.first)

@kernel
def middle(x):
    return helpers.helper(x)
"""


class Package:
    def __init__(self, folder):
        self.cache, self.helpers = folder / "cache", folder / "toy/helpers.py"
        self.helpers.parent.mkdir()
        self.helpers.write_text(HELPERS)
        self.helpers.with_name("kernels.py").write_text(KERNELS)

    def edit(self, old, new):
        assert old in HELPERS
        self.helpers.write_text(HELPERS.replace(old, new))

    def run(self):
        """The result, and whether it came from the cache."""
        importlib.invalidate_caches()
        try:
            module = importlib.import_module("toy.kernels")
            value = module.outer(module.helpers.Pair(1.0, 5.0))
            return value, bool(module.outer.stats.cache_hits)
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
                del sys.modules[name]


@pytest.fixture
def toy(tmp_path, monkeypatch):
    package = Package(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(package.cache))
    return package


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("FACTOR * x +", "FACTOR * x -", -8),
        ("FACTOR = 2.0", "FACTOR = 3.0", 13),
        ("10.0]", "20.0]", 22),
        ("first: float; second: float", "second: float; first: float", 20),
    ],
)
def test_a_change_in_another_file_reaches_the_kernel(toy, old, new, expected):
    assert [toy.run(), toy.run()] == [(12, False), (12, True)]
    toy.edit(old, new)
    assert toy.run() == (expected, False)


@pytest.mark.parametrize(
    ("old", "new"),
    [("Scale it.", "Double it."), ("FACTOR = ", "# A comment.\nFACTOR = "), ("x + 1", "x + 2")],
)
def test_other_edits_compile_nothing(toy, old, new):
    toy.run()
    toy.edit(old, new)
    assert toy.run() == (12, True)


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes(50) + b[950:]]
)
def test_a_damaged_file_is_replaced(toy, damage):
    toy.run()
    for path in toy.cache.rglob("*.kernel"):
        path.write_bytes(damage(path.read_bytes()))
    assert [toy.run(), toy.run()] == [(12, False), (12, True)]


def test_a_full_folder_runs_uncached_and_keeps_no_draft(toy, monkeypatch):
    def full(path, content):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    assert [toy.run(), toy.run()] == [(12, False), (12, False)]
    assert not [path for path in toy.cache.rglob("*") if path.is_file()]


def test_a_folder_that_cannot_be_made_is_no_error(toy):
    toy.cache.write_text("a file in the folder's place")
    assert toy.run() == (12, False)


def test_old_versions_are_cleared_away(toy):
    toy.run()
    for path in toy.cache.rglob("*.kernel"):
        os.utime(path, (0, 0))
    toy.edit("FACTOR = 2.0", "FACTOR = 3.0")
    toy.run()
    assert len(list(toy.cache.rglob("*.kernel"))) == 1


@pytest.mark.slow
def test_every_kernel_has_the_same_fingerprint_in_each_process():
    script = """
import gc, numba.extending, xhydro_nqt
from xhydro_nqt._jit.fingerprint import fingerprint
kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]
print(*sorted(f"{k.__name__}:{fingerprint(k)}" for k in kernels))
"""
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", script], env={**os.environ, "PYTHONHASHSEED": seed}
        ).split()
        for seed in "12"
    )
    assert len(first) > 100
    assert first == second
