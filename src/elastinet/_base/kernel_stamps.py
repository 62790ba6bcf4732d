"""A digest of everything that a kernel's machine code is made from.

Numba copies callees and global constants into a kernel, wherever they are defined. The stamp
therefore follows every name that the kernel uses, and every name that those use. It reads the code
that this process has loaded, since the files may have been upgraded since it started.
"""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from enum import Enum, EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np

from elastinet._base.kernel_definition import KernelDefinition

#: Their code is covered by the version numbers in a cache entry's name.
_LIBRARIES = frozenset({"numba", "llvmlite", "numpy", "scipy"}) | sys.stdlib_module_names
_PLAIN_VALUES = (bool, int, float, complex, str, bytes, slice, range, type(None), type(...))


def stamp(value: object) -> str:
    """A digest of ``value``, and of all the code and constants that it can reach."""
    description = "\n".join(_describe(value, []))
    return hashlib.sha256(description.encode()).hexdigest()


def uniquely_named(function: FunctionType) -> FunctionType:
    """Name a closure after the values that it holds.

    Numba links by name and a counter. Two closures of one function, cached by different processes,
    could otherwise have the same symbol, and one would run in place of the other.
    """
    if function.__closure__ and "@" not in function.__qualname__:
        held = [cell.cell_contents for cell in function.__closure__]
        function.__qualname__ += "@" + stamp(held)[:12]
    return function


def _describe(value: object, seen: list[object]) -> Iterator[str]:
    """Text that is the same in every process, and changes when the value's meaning does."""
    yield type(value).__name__
    if isinstance(value, Enum):
        yield from _describe(value.value, seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, _PLAIN_VALUES):
        yield repr(value)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {vars(type(value)).get('_fields')}"
        for item in value:
            yield from _describe(item, seen)
    elif isinstance(value, set | frozenset):
        yield from sorted(map(stamp, value))
    elif isinstance(value, dict):
        yield from _describe(list(value.items()), seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_exceptiontable.hex()} {value.co_argcount}"
        yield from _describe((value.co_names, value.co_varnames, value.co_consts), seen)
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif any(value is earlier for earlier in seen):
        yield str([value is earlier for earlier in seen].index(True))
    else:
        seen.append(value)
        yield from _describe_definition(value, seen)


def _describe_definition(value: object, seen: list[object]) -> Iterator[str]:
    """Describe a kernel, an intrinsic, a function or a class."""
    if isinstance(value, KernelDefinition):
        yield repr(value.options)
        yield from _describe_function(value.py_func, seen)
        return
    # Numba's intrinsics and dispatchers wrap the function that defines them.
    definition = inspect.unwrap(value) if callable(value) else value
    if not isinstance(definition, FunctionType | type):
        # If this holds an address the stamp never matches, which is slow but safe.
        yield repr(definition)
        yield from _describe(type(definition), seen)
    elif _is_library(definition.__module__):
        yield f"{definition.__module__}.{definition.__qualname__}"
    elif isinstance(definition, EnumMeta):
        yield from _describe(dict(definition.__members__), seen)
    elif isinstance(definition, type) and issubclass(definition, tuple):
        names = ("_fields", "_field_defaults")
        yield from _describe([vars(definition).get(name) for name in names], seen)
    else:
        # Its options, or an overload that stands in for it, are known only to its file.
        yield _file_digest(inspect.getfile(definition))
        if isinstance(definition, FunctionType):
            yield from _describe_function(definition, seen)


def _describe_function(function: FunctionType, seen: list[object]) -> Iterator[str]:
    held = [cell.cell_contents for cell in function.__closure__ or ()]
    yield from _describe((function.__code__, function.__defaults__, held), seen)
    global_names, attributes = _names_used(function.__code__)
    reached = [function.__globals__.get(name) for name in global_names] + held
    # A module stands for those of its attributes that the code names, as in `module.LIMIT`.
    for value in reached:
        yield from _describe(value, seen)
        if isinstance(value, ModuleType) and not _is_library(value.__name__):
            members = [vars(value).get(name) for name in attributes]
            reached += [member for member in members if not any(member is r for r in reached)]


def _names_used(code: CodeType) -> tuple[list[str], list[str]]:
    """The globals that ``code`` and the functions inside it load, and all their other names."""
    global_names = []
    attributes = list(code.co_names)
    for instruction in dis.get_instructions(code):
        if instruction.opname == "LOAD_GLOBAL":
            global_names.append(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_globals, inner_attributes = _names_used(constant)
            global_names += inner_globals
            attributes += inner_attributes
    return sorted(set(global_names)), sorted(set(attributes))


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in _LIBRARIES


@cache
def _file_digest(path: str) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()
