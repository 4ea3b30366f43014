"""Imports point down the layers of docs/reference/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[2] / "xhydro_nqt"
METHODS = {"pnqt", "seasonality", "shotnoise", "fdc"}
LAYERS = [  # from the top; those in one layer do not import each other
    {"__init__", "__main__"},
    {"accessors", "cli"},
    {"summary"},
    {"plot", "io", "datasets"},
    {"reservoir", "evaluation"},
    METHODS - {"pnqt"},
    {"pnqt"},
    {"core"},
    {"numerics"},
    {"_jit", "typing", "_version"},
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}


def imported_names(path):
    """The full name of all that a file imports, also inside its functions."""
    package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


@pytest.fixture(scope="module")
def imports():
    """The top-level part that imports, its file, and the pieces of the imported name."""
    return [
        (path.relative_to(PACKAGE).parts[0].removesuffix(".py"), path.name, name.split("."))
        for path in PACKAGE.rglob("*.py")
        for name in imported_names(path)
    ]


def test_every_part_has_a_layer(imports):
    assert {part for part, _, _ in imports} <= set(DEPTH)


def test_imports_point_down(imports):
    upward = [
        (part, file, name)
        for part, file, name in imports
        if name[0] == PACKAGE.name and name[1:2] != [part]
        if len(name) == 1 or DEPTH.get(name[1], 0) <= DEPTH[part]
    ]
    assert not upward


def test_only_methods_build_on_the_private_parts_of_pnqt(imports):
    private = [
        (part, file, name)
        for part, file, name in imports
        if part not in METHODS and name[:2] == [PACKAGE.name, "pnqt"]
        if any(piece.startswith("_") for piece in name[2:])
    ]
    assert not private


@pytest.mark.parametrize(
    ("library", "barred"), [("dask", set(DEPTH) - {"core", "cli", "io"}), ("xarray", {"numerics"})]
)
def test_a_library_stays_in_its_layers(imports, library, barred):
    found = [(part, file) for part, file, name in imports if name[0] == library and part in barred]
    assert not found
