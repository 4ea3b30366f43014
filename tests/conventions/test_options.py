"""A signature offers exactly the words that its function takes, and `xn.typing` names them."""

import contextlib
import inspect
import re
import typing
import warnings
from collections.abc import Hashable

import numpy as np
import pytest

import xhydro_nqt as xn

from .absurd_sizes import ordinary, public_functions, region

# Free text, or words that only one function or figure has.
TEXTS = {
    "area",
    "encoding",
    "issued",
    "missing",
    "path_or_paths",
    "sheet",
    "start",
    "stations",
    "title",
    "units",
    "variable",
    "path",
}
UNNAMED = {"decimal", "noise", "spatial"}


def words(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return set(typing.get_args(annotation))
    return {word for part in typing.get_args(annotation) for word in words(part)}


def parameters():
    for name, function in public_functions():
        if not name.startswith(("plot.", "datasets.")):
            for parameter in inspect.signature(function).parameters.values():
                yield name, function, parameter


OPTIONS = {f"{n} {p.name}": (n, f, p) for n, f, p in parameters() if words(p.annotation)}


def required(name, function):
    needed = [
        p.name for p in inspect.signature(function).parameters.values() if p.default is p.empty
    ]
    if name in ("fdc.regionalize", "fdc.cross_validate"):
        return {
            key: dict(zip(("q", "attributes", "model"), region(), strict=True))[key]
            for key in needed
        }
    return {
        key: "a.csv" if key in ("path_or_paths", "grids") else ordinary(name, key) for key in needed
    }


@pytest.mark.parametrize("option", OPTIONS)
def test_the_offered_words_are_those_that_a_function_takes(option):
    name, function, parameter = OPTIONS[option]
    given, offered = required(name, function), words(parameter.annotation)
    unknown = {"?": [1]} if parameter.name == "grids" else "?"
    with pytest.raises(ValueError, match=parameter.name) as refusal:
        function(**given | {parameter.name: unknown})
    listed = set(
        re.findall(r"'([a-z_\d]+|[.,])'(?=,| or|$)", str(refusal.value).partition("'?'")[2])
    )
    assert listed == offered or (not listed and all(w in str(refusal.value) for w in offered))
    if not listed:  # or else the list is what it checks against
        for word in offered:
            with warnings.catch_warnings(), contextlib.suppress(FileNotFoundError):
                warnings.simplefilter("ignore")
                function(**given | {parameter.name: word})


def test_each_set_of_words_has_a_public_name():
    exported = [words(getattr(xn.typing, name)) for name in xn.typing.__all__]
    for _, _, parameter in OPTIONS.values():
        assert parameter.name in UNNAMED or words(parameter.annotation) in exported, parameter


def test_shared_arguments_have_one_type():
    for name, _, parameter in parameters():
        if parameter.name == "dim":
            assert parameter.annotation == Hashable | None, name
        elif str in (parameter.annotation, *typing.get_args(parameter.annotation)):
            assert parameter.name in TEXTS, f"{name} offers any text for {parameter.name}"


def test_a_donors_scores_are_told_to_drop_their_label(q):
    scores, model = q.isel(station=0).pnqt.transform(), q.isel(station=1).pnqt.fit()
    with pytest.raises(ValueError, match=r"\.sel\(station=\.\.\., drop=True\)"):
        scores.pnqt.inverse(model)
    borrowed = q.sel(station="0001", drop=True).pnqt.transform().pnqt.inverse(model)
    np.testing.assert_allclose(borrowed.median(), q[1].median(), rtol=0.05)
