import inspect
import pydoc
import re
import subprocess
import sys

import pytest
import xarray as xr

import xhydro_nqt as xn
from xhydro_nqt.accessors import Accessor

from .table import CASES, GENERATORS, POOLED, WITHOUT_RECORD

PACKAGES = ["pnqt", "seasonality", "shotnoise", "fdc"]
FUNCTIONS = [(package, name) for package in PACKAGES for name in getattr(xn, package).__all__]


def public_functions(module):
    """Those of a module and of the modules that it exports, by their full names."""
    found = {}
    for name in module.__all__:
        member = getattr(module, name)
        if inspect.ismodule(member):
            found |= public_functions(member)
        elif inspect.isfunction(member):
            found[f"{module.__name__}.{name}"] = member
    return found


PUBLIC = public_functions(xn)


def test_every_public_function_is_in_the_table():
    listed = {case.name for case in (*CASES, *POOLED, *WITHOUT_RECORD)}
    listed |= {f"{name.split()[0]}.simulate" for name in GENERATORS}
    assert {".".join(pair) for pair in FUNCTIONS} <= listed


@pytest.mark.parametrize(("package", "name"), FUNCTIONS)
def test_accessor_is_the_function(package, name, q):
    function = getattr(getattr(xn, package), name)
    assert "Examples\n" in function.__doc__
    parameters = inspect.signature(function).parameters
    if next(iter(parameters)) in ("q", "z"):
        assert parameters["dim"].default in (None, inspect.Parameter.empty)
    method = getattr(getattr(q, package), name)
    assert list(inspect.signature(method).parameters) == list(parameters)[1:]
    assert function.__doc__.splitlines()[0] in pydoc.render_doc(method)


def documented_parameters(docstring):
    """The names that head an entry of a numpydoc Parameters section."""
    _, _, rest = inspect.cleandoc(docstring).partition("\nParameters\n----------\n")
    section = re.split(r"^.+\n-{3,}$", rest, flags=re.M)[0]
    headings = re.findall(r"^(\*{0,2}\w+(?:, \*{0,2}\w+)*)(?: :.*)?$", section, re.M)
    return [name.lstrip("*") for heading in headings for name in heading.split(", ")]


def test_a_mention_does_not_document_a_parameter():
    docstring = """Uses `seed`.

    Parameters
    ----------
    q, model : DataArray
        Along
        dim
    **options
        The rest.

    Returns
    -------
    band : DataArray
    """
    assert documented_parameters(docstring) == ["q", "model", "options"]


@pytest.mark.parametrize("name", PUBLIC)
def test_the_parameters_section_matches_the_signature(name):
    function = PUBLIC[name]
    documented = documented_parameters(function.__doc__)
    assert sorted(documented) == sorted(inspect.signature(function).parameters)


@pytest.mark.parametrize("package", PACKAGES)
def test_a_variable_wins_over_the_accessor(package, q):
    assert isinstance(getattr(q.to_dataset(name=package), package), xr.DataArray)
    assert isinstance(getattr(q.to_dataset(), package), Accessor)


def test_taking_the_name_of_another_accessor_is_not_silent(monkeypatch):
    for host in (xr.DataArray, xr.Dataset):
        monkeypatch.setattr(host, "theirs", "another package's", raising=False)
    with pytest.warns(Warning, match="'theirs'.*overriding a preexisting attribute"):
        type("Ours", (Accessor,), {}, name="theirs")


def test_a_dataset_is_told_to_pick_a_variable(q):
    with pytest.raises(TypeError, match=r"ds\['q'\]"):
        q.to_dataset().pnqt.fit()


@pytest.mark.slow
def test_import_compiles_nothing_and_changes_no_setting():
    script = """
import copy, gc, sys, warnings, dask.array, numba, numpy, scipy.special, xarray, zarr
def settings():
    return copy.deepcopy(dask.config.config), dict(xarray.get_options()), numpy.geterr(), warnings.filters[:]
before = settings()
import xhydro_nqt
assert settings() == before and 'matplotlib' not in sys.modules
kernels = [o for o in gc.get_objects() if type(o) is numba.core.registry.CPUDispatcher]
assert kernels and not any(k.signatures for k in kernels)
"""  # noqa: E501
    subprocess.run([sys.executable, "-c", script], check=True)
