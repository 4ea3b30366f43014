"""Naming arguments in errors and warnings as the user gives them: in Python, or as flags.

A message is worded where it is raised, so its advice survives being quoted by another error, and
nothing rewrites the user's own text in it.

>>> option("variable", "flow")
"variable='flow'"
>>> with for_the_command({"years": "--years"}):
...     option("variable", "flow"), option("dayfirst", False), name("years")
("--variable='flow'", '--no-dayfirst', '--years')
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

# This is None unless the command runs. It is global so that dask's threads see it too.
_command_names: Mapping[str, str] | None = None


@contextmanager
def for_the_command(names: Mapping[str, str]) -> Iterator[None]:
    """Word messages for the command, which has these names for arguments and functions."""
    global _command_names
    before, _command_names = _command_names, names
    try:
        yield
    finally:
        _command_names = before


def either(*, python: str, command: str) -> str:
    """Whichever of two wordings suits the caller."""
    return python if _command_names is None else command


def name(python_name: str) -> str:
    """What the caller calls an argument or a function."""
    return (_command_names or {}).get(python_name, python_name)


def option(keyword: str, value: object = None) -> str:
    """An option to recommend, with or without a value. The command's flag has the same name."""
    if value is None:
        return either(python=f"{keyword}=", command=f"--{keyword}")
    python = f"{keyword}={value!r}"
    if isinstance(value, bool):
        return either(python=python, command=f"--{'' if value else 'no-'}{keyword}")
    return either(python=python, command=f"--{python}")
