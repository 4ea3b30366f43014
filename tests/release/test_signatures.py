import re

import pytest
import xarray as xr

import xhydro_nqt as xn

from .changes import CHANGED_DEFAULTS, REMOVED_OPTIONS
from .describe import signature
from .public import PACKAGES, command, function, groups
from .records import pinned, write_table


def assert_compatible(name, found, released):
    current = {parameter: (kind, default) for parameter, kind, default in found}
    for position, (parameter, kind, default) in enumerate(released):
        if parameter in REMOVED_OPTIONS.get(name, ()):
            assert parameter not in current
            continue
        assert parameter in current, f"{name} lost {parameter}"
        kind_now, default_now = current.pop(parameter)
        assert kind_now == kind, f"{parameter} of {name} changed its kind"
        if kind != "KEYWORD_ONLY":
            assert found[position][0] == parameter, f"{parameter} of {name} moved"
        if default is not None:
            default = CHANGED_DEFAULTS.get(name, {}).get(parameter, default)
            assert default_now == default, f"{name}({parameter}=) has another default"
    for parameter, (kind, default) in current.items():
        assert default or kind.startswith("VAR_"), f"{name} now requires {parameter}"


@pytest.mark.parametrize("name", pinned("signatures"))
def test_functions_and_accessors_take_the_released_arguments(name):
    released = pinned("signatures")[name]
    package, _, short = name.rpartition(".")
    assert short in (function(package) if package else xn).__all__
    assert_compatible(name, signature(function(name)), released)
    for host in ("DataArray", "Dataset") if package in PACKAGES else ():
        assert_compatible(name, signature(function(f"{host}.{name}")), released[1:])


@pytest.mark.parametrize(
    "changed",
    [
        lambda model, q, *, dim=None: 0,
        lambda q, model, *, axis=None: 0,
        lambda q, model, *, dim="time": 0,
        lambda q, *, model, dim=None: 0,
        lambda q, model, *, dim=None, more: 0,
    ],
)
def test_a_break_is_noticed(changed):
    with pytest.raises(AssertionError):
        assert_compatible("f", signature(changed), signature(lambda q, model, *, dim=None: 0))


def test_the_types_of_the_options_keep_their_names():
    assert set(pinned("types")["typing"]) <= set(xn.typing.__all__)


@pytest.mark.parametrize("name", pinned("flags"))
def test_a_command_has_the_released_flags(name, capsys):
    assert command(name, "--help") == 0
    assert set(pinned("flags")[name]) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


def test_the_command_gives_its_version(capsys):
    assert command("--version") == 0
    assert xn.__version__ in capsys.readouterr().out


@pytest.mark.parametrize(
    "options",
    [
        "--methods pnqt,fdc seasonality --methods shotnoise --zarr-format 3 --overwrite",
        "--methods all --zarr-format 2 --workers 2 --memory-limit 1.5GB",
        "--scheduler tcp://127.0.0.1:1 --no-dayfirst --decimal .",
        "--variable q --dayfirst --decimal , --units cfs --missing x --missing y",
    ],
)
def test_the_flags_take_the_released_values(options, tmp_path):
    # Wrong options exit with 2. Right ones get as far as the missing file, before any cluster.
    absent = [tmp_path / "a.csv", tmp_path / "b.csv"]
    assert command("analyze", *absent, "--output", tmp_path / "out.zarr", *options.split()) == 1
    assert command("analyze", *absent, *options.split(), "--no-such-flag") == 2


def test_the_command_keeps_its_defaults(tmp_path):
    words = ["analyze", write_table(tmp_path), "-o", tmp_path / "out.zarr"]
    assert command(*words) == 0
    assert (tmp_path / "out.zarr/.zgroup").exists()
    assert set(groups(tmp_path / "out.zarr")) >= {"/scores", "/model", "/validation"}
    assert xr.open_zarr(tmp_path / "out.zarr").attrs["methods"] == "pnqt"
    assert command(*words) == 1
