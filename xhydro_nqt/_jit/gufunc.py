"""Generalized ufuncs around cached kernels, so that NumPy broadcasts a kernel over rows."""

import inspect
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba
import numba.extending

from . import NUMBA_IS_TESTED


def fields(kind: Callable[..., tuple[Any, ...]], **specs: str) -> Any:
    """Declare an argument that is a named tuple, with a spec for each of its fields."""
    return kind(**specs)


class Gufunc:
    """A gufunc around a kernel that fills its last argument. It is built on first use.

    Each argument of the kernel is declared under its name, by its type and core dimensions:
    ``flows="f8(m,t)"``, or ``step="f8()"`` for a number. Core dimensions must be contiguous, which
    a gufunc does not check. Only the kernel is cached, because numba's cache of gufuncs is not safe
    between processes.
    """

    def __init__(self, body: Callable[..., None], /, **specs: Any) -> None:
        if list(specs) != list(inspect.signature(body).parameters):
            raise TypeError(f"{list(specs)} are not the arguments of {body.__name__}")
        self._body = body
        self._specs = specs
        self._ufunc: Any = None
        self._lock = threading.Lock()

    def __call__(self, **arguments: Any) -> Any:
        """Apply the kernel to every row of all its arguments but the last, and return that one."""
        names = list(self._specs)[:-1]
        if arguments.keys() != set(names):
            raise TypeError(f"{self._body.__name__} takes {names}, not {list(arguments)}")
        with self._lock:
            if self._ufunc is None:
                self._ufunc = self._build()
        return self._ufunc(*_flattened([arguments[name] for name in names]))

    def _build(self) -> Any:
        if not NUMBA_IS_TESTED:  # the public way only takes longer to start
            return self._wrap(self._body, as_tuple=False)
        takes = tuple(_numba_type(spec) for spec in self._specs.values())
        return self._wrap(_call_by_address(self._body, takes), as_tuple=True)

    def _wrap(self, call: Any, *, as_tuple: bool) -> Any:
        """`guvectorize` a function that gathers flat arguments into the kernel's, and calls it."""
        scope = {"call": call, "__name__": __name__}
        flat, gathered = [], []
        for name, spec in self._specs.items():
            if isinstance(spec, str):
                flat.append(name)
                gathered.append(name)
            else:
                own = [f"{name}_{field}" for field in spec._fields]
                flat += own
                gathered.append(f"make_{name}({', '.join(own)})")
                scope[f"make_{name}"] = type(spec)
        passed = f"({', '.join(gathered)},)" if as_tuple else ", ".join(gathered)
        # numba wants one named parameter for each array, so the function is written out.
        exec(f"def {self._body.__name__}({', '.join(flat)}): call({passed})", scope)

        specs = list(_flattened(list(self._specs.values())))
        *inputs, output = (spec[spec.index("(") :] for spec in specs)
        signature = numba.void(*map(_numba_type, specs))
        vectorize = numba.guvectorize([signature], f"{','.join(inputs)}->{output}", nopython=True)
        return vectorize(scope[self._body.__name__])


def _flattened(values: list[Any]) -> Iterator[Any]:
    for value in values:
        yield from value if isinstance(value, tuple) else (value,)


def _numba_type(spec: Any) -> Any:
    if not isinstance(spec, str):
        return numba.types.BaseTuple.from_types([_numba_type(part) for part in spec], type(spec))
    name, dims = spec.rstrip(")").split("(")
    scalar = getattr(numba, name)
    return numba.types.Array(scalar, len(dims.split(",")), "C") if dims else scalar


def _call_by_address(body: Any, takes: tuple[Any, ...]) -> Any:
    """Call a kernel's machine code from a wrapper, with a tuple of its arguments.

    An ordinary call would link the kernel in and optimize it again, for seconds in each process.
    """
    body.compile(takes)
    compiled = body.overloads[takes]
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    if not address:
        raise LookupError(f"numba gave no address for {body.__name__}")

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention = context.call_conv
        pointer_type = convention.get_function_type(numba.void, takes).as_pointer()
        pointer = builder.inttoptr(context.get_constant(numba.uintp, address), pointer_type)
        arguments = [builder.extract_value(values[0], i) for i in range(len(takes))]
        status, _ = convention.call_function(builder, pointer, numba.void, takes, arguments)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return context.get_dummy_value()

    def call(typing_context: Any, arguments: Any) -> Any:
        return numba.void(numba.types.Tuple(takes)), generate

    return numba.extending.intrinsic(call)
