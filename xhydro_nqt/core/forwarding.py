"""How accessors attach to xarray, and pass their object on to a function."""

from collections.abc import Callable
from types import MethodType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, TypeVar

import xarray as xr

P = ParamSpec("P")
R = TypeVar("R")


class Accessor:
    """A namespace of functions that take a DataArray or Dataset first."""

    _name: ClassVar[str]

    def __init_subclass__(cls, name: str) -> None:
        cls._name = name
        for host in (xr.DataArray, xr.Dataset):
            setattr(host, name, _Attachment(cls))

    def __init__(self, obj: xr.DataArray | xr.Dataset) -> None:
        self._obj = obj

    def __repr__(self) -> str:
        methods = [name for name in vars(type(self)) if not name.startswith("_")]
        return f"<.{self._name} accessor: {', '.join(methods)}>"


class _Attachment:
    """Gives the accessor, unless the object has a variable of its name.

    xarray's own registration would hide that variable, and would cache the accessor.
    """

    def __init__(self, accessor: type[Accessor]) -> None:
        self._accessor = accessor

    def __get__(self, obj: xr.DataArray | xr.Dataset | None, owner: type) -> Any:
        if obj is None:
            return self._accessor
        name = self._accessor._name
        variables = obj.variables if isinstance(obj, xr.Dataset) else obj.coords
        return obj[name] if name in variables else self._accessor(obj)


class Forward(Generic[P, R]):
    """A public function as a method, with its own signature and docstring."""

    def __init__(self, function: Callable[Concatenate[Any, P], R]) -> None:
        self._function = function

    def __get__(self, accessor: Accessor | None, owner: type) -> Callable[P, R]:
        if accessor is None:
            return self._function  # type: ignore[return-value]
        return MethodType(self._function, accessor._obj)
