"""Optimizing a kernel and its helpers together, once.

numba finishes every helper as if Python would call it: wrappers, optimization and machine code.
Then it repeats the last two in each caller, so a helper five calls deep is finished six times.
Here a helper stops at LLVM's intermediate code, and only the kernel that Python calls is finished.
That holds for numba's own helpers too, such as those behind `min` and `np.empty`.

All of this leans on numba's internals, so it is imported only under a tested release of numba.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import llvmlite.binding
from numba import types
from numba.core import codegen, compiler, errors, registry, typing

# By function and argument types: its intermediate code, or the error in it.
_HELPERS: dict[tuple[Any, tuple[Any, ...]], Any] = {}


class KernelCompiler(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function for Python to call. It is a `pipeline_class` for `numba.njit`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.flags = self.state.flags.copy()

    def compile_extra(self, function: Any) -> Any:
        """Compile with unfinished helpers."""
        with _unfinished_helpers(), _without_collecting():
            result = super().compile_extra(function)
        for environment in result._find_referenced_environments():  # `print` needs its own
            result.codegen.set_env(environment.env_name, environment)
        return result

    def define_pipelines(self) -> Any:
        """The usual passes, without a wrapper for C."""
        state = self.state
        state.flags.no_cfunc_wrapper = True
        state.library = _Library(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


class _HelperCompiler(compiler.Compiler):  # type: ignore[misc]
    """Compiles a function for other kernels to call.

    numba compiles its own helpers anew for each set of flags that it finds when a pipeline starts.
    So those that differ between our functions are set only after that.
    """

    def compile_extra(self, function: Any) -> Any:
        flags = self.state.flags
        self._is_pasted, flags.forceinline = flags.forceinline, False
        return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        state = self.state
        state.flags.forceinline = self._is_pasted
        state.flags.no_compile = state.flags.no_cpython_wrapper = True
        state.flags.no_cfunc_wrapper = True
        state.library = _Unfinished(state.targetctx.codegen(), state.func_id.func_qualname)
        return super().define_pipelines()


@contextmanager
def _unfinished_helpers() -> Iterator[None]:
    """Answer the two questions that numba asks of a called function.

    No other code sees the change: numba's lock lets one thread compile at a time.
    """
    dispatcher = registry.CPUDispatcher
    usual = dispatcher.get_call_template, dispatcher.get_overload
    dispatcher.get_call_template, dispatcher.get_overload = _signature_of_call, _code_of_call
    try:
        yield
    finally:
        dispatcher.get_call_template, dispatcher.get_overload = usual


@contextmanager
def _without_collecting() -> Iterator[None]:
    """The compiler's many small objects would set the garbage collector off again and again."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


def _signature_of_call(function: Any, args: Any, keywords: Any) -> Any:
    parameters, args = function._compiler.fold_argument_types(args, keywords)
    is_ours = function._compiler.pipeline_class is KernelCompiler  # numba's may need the literals
    args = tuple(map(_without_literals, args) if is_ours else args)
    if (function, args) not in _HELPERS:
        try:
            _HELPERS[function, args] = _compile_helper(function, args)
        except errors.TypingError as error:  # remembered, as each caller would ask again
            _HELPERS[function, args] = error
    helper, name = _HELPERS[function, args], function.__name__
    if isinstance(helper, Exception):
        raise helper
    return typing.make_concrete_template(name, name, [helper.signature]), parameters, args, {}


def _code_of_call(function: Any, args: Any) -> Any:
    return _HELPERS[function, tuple(args)].fndesc


def _compile_helper(function: Any, args: tuple[Any, ...]) -> Any:
    flags, target = compiler.Flags(), function.targetctx
    function.targetdescr.options.parse_as_flags(flags, function.targetoptions)
    pipeline = _HelperCompiler(function.typingctx, target, None, args, None, flags, function.locals)
    helper = pipeline.compile_extra(function.py_func)
    target.insert_user_function(helper.fndesc, helper.fndesc, [helper.library])
    return helper


def _without_literals(numba_type: Any) -> Any:
    """One type for `helper(0)` and `helper(1)`. LLVM finds the constants by itself."""
    if type(numba_type) in (types.Tuple, types.UniTuple):
        return types.BaseTuple.from_types([_without_literals(item) for item in numba_type])
    return types.unliteral(numba_type)


class _Definitions(llvmlite.binding.ModuleRef):  # type: ignore[misc]
    """A module that does not list the functions that it only declares."""

    @property
    def functions(self) -> Any:
        return (function for function in super().functions if not function.is_declaration)


class _Library(codegen.JITCodeLibrary):  # type: ignore[misc]
    """The code of a function. numba would set up an optimizer for each one that it calls, too."""

    def _optimize_functions(self, module: Any) -> None:
        usual, module.__class__ = type(module), _Definitions
        super()._optimize_functions(module)
        module.__class__ = usual


class _Unfinished(_Library):
    """Intermediate code, with that of its own helpers, which is only fit to be linked."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
