"""A digest of all that numba puts into a kernel's machine code.

That is the kernel's bytecode and options, and those of every helper and constant that it names, in
whichever file. Comments, docstrings and line numbers are left out, so editing them is free.
"""

import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.extending import is_jitted


def fingerprint(kernel: Any) -> str:
    """A hexadecimal text that changes whenever the kernel must be compiled again."""
    digest = hashlib.sha256()
    for part in _parts(kernel, set()):
        digest.update(repr(part).encode() + b"\0")
    return digest.hexdigest()


def _parts(value: Any, seen: set[FunctionType]) -> Iterator[object]:
    """What stands for a value, as objects that print the same in every process."""
    if is_jitted(value):
        yield from _parts(value.targetoptions, seen)
        yield from _parts(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield value.__module__, value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _function_parts(value, seen)
    elif hasattr(value, "__wrapped__"):  # an intrinsic
        yield from _parts(value.__wrapped__, seen)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", None)
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, dict):
        yield from _parts(sorted(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list):
        yield from _parts(type(value), seen)
        yield len(value)
        for item in value:
            yield from _parts(item, seen)
    else:
        yield value


def _function_parts(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    names: list[str] = []
    for code in _nested(function.__code__):
        names += code.co_names
        yield code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames
        yield code.co_argcount, code.co_kwonlyargcount
        for constant in code.co_consts:
            is_docstring = isinstance(constant, str) and constant == function.__doc__
            if not is_docstring and not isinstance(constant, CodeType):
                yield from _parts(constant, seen)
    yield from _parts(function.__defaults__, seen)
    yield from _parts([cell.cell_contents for cell in function.__closure__ or ()], seen)

    # Bytecode lists `module.helper` as two names. Other packages count by their versions alone.
    package = function.__module__.partition(".")[0]
    scopes = [function.__globals__]
    for scope in scopes:
        for value in [scope[name] for name in names if name in scope]:
            yield from _parts(value, seen)
            is_ours = isinstance(value, ModuleType) and value.__name__.partition(".")[0] == package
            if is_ours and all(vars(value) is not other for other in scopes):
                scopes.append(vars(value))


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
