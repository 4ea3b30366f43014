"""Write what tests/release holds, by running a release.

With a checkout of the release in RELEASE, from this repository's root::

    PYTHONPATH=RELEASE python -P tests/tools/pin_release.py

The signatures, flags and results become the release's, so empty `changes.py` afterwards. What an
earlier release stored is never written again.
"""

import contextlib
import io
import json
import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import xarray as xr

import xhydro_nqt as xn  # first, so that it is the release's

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT))

from tests.release import describe, models, public, records  # noqa: E402
from tests.release.calls import CALLS  # noqa: E402
from tests.release.records import PINNED  # noqa: E402

COMMANDS = ("analyze", "report", "simulate", "outlook")


def signatures():
    names = [name for name in xn.__all__ if callable(getattr(xn, name))]
    for package in (*public.PACKAGES, "reservoir", "plot", "datasets"):
        names += [f"{package}.{name}" for name in getattr(xn, package).__all__]
    return {name: describe.signature(public.function(name)) for name in names}


def flags(command):
    with contextlib.redirect_stdout(io.StringIO()) as text:
        public.command(command, "--help")
    return sorted(set(re.findall(r"(?<=[ \[])--?[a-z][-a-z]*", text.getvalue())))


def each(describer, results):
    return {name: describer(result) for name, result in results.items()}


def as_json(value, levels):
    """JSON that breaks lines only in its first levels, which keeps it short and searchable."""
    if not levels or not isinstance(value, dict):
        return json.dumps(value)
    lines = (f"{json.dumps(key)}: {as_json(item, levels - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


def write(name, table):
    (PINNED / f"{name}.json").write_text(as_json(table, 2) + "\n")


def pin_calls():
    results = {call: run(public.function(call.split()[0])) for call, run in CALLS.items()}
    labelled = {call: r for call, r in results.items() if isinstance(r, xr.DataArray | xr.Dataset)}
    write("signatures", signatures())
    write("flags", {command: flags(command) for command in COMMANDS})
    write("types", {"typing": xn.typing.__all__})
    write("layouts", each(describe.layout, results))
    write("default_numbers", each(describe.numbers, labelled))


def pin_models():
    found = {name: each(describe.numbers, models.stored_results(name)) for name in models.NAMES}
    earlier = records.pinned("model_numbers")
    write("model_numbers", {name: found[name] | earlier.get(name, {}) for name in found})


def pin_stores():
    name = f"store-{xn.__version__}"
    for zarr_format in (2, 3):
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder, "out.zarr")
            public.analyze_all(records.write_table(folder), store, zarr_format)
            shutil.make_archive(PINNED / f"{name}-zarr{zarr_format}", "zip", store)
            groups = public.groups(store)
    write(f"{name}-layout", each(describe.layout, groups))
    write(f"{name}-numbers", each(describe.numbers, groups | models.store_results(groups)))


if __name__ == "__main__":
    if Path(xn.__file__).is_relative_to(ROOT):
        sys.exit("put a checkout of the release on PYTHONPATH")
    warnings.simplefilter("ignore")
    pin_calls()
    pin_models()
    if not (PINNED / f"store-{xn.__version__}-zarr2.zip").exists():
        pin_stores()
