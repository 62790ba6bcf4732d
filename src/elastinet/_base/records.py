"""Frozen dataclasses as plain tables, checked against their annotations."""

import math
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np

from elastinet._base.checks import finite_array, one_of
from elastinet._base.errors import InputError

_WORDS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


class Record:
    """A base for frozen dataclasses whose fields are converted to their annotated types.

    Lists become tuples, tables become records, and False switches an optional record off.
    """

    def __post_init__(self) -> None:
        for name, kind in field_types(type(self)).items():
            object.__setattr__(self, name, _convert(getattr(self, name), kind, name))
        self._check()

    def _check(self) -> None:
        """Refuse values that have the right type and are still wrong."""


def from_table(kind: Any, table: Mapping[str, Any], where: str = "") -> Any:
    """Build a record from a table, suggesting the right key for a misspelt one."""
    known = field_types(kind)
    for key in table:
        homes = [name for name, hint in known.items() if key in _nested_keys(hint)]
        if key not in known and homes:
            raise InputError(f"The key {key!r} belongs in the table [{'] or ['.join(homes)}].")
        try:
            one_of(key, known, f"key in [{where}]:" if where else "key")
        except InputError as error:
            # TOML counts every key under a heading as part of that table.
            advice = " A general key goes above the first table." if where else ""
            raise InputError(f"{error}{advice}") from None
    for field in fields(kind):
        if field.default is field.default_factory is MISSING and field.name not in table:
            raise InputError(f"[{where}] needs the key {field.name!r}.")
    return kind(**table)


def to_table(value: Any) -> Any:
    """The inverse of :func:`from_table`. Arrays are left as they are."""
    if is_dataclass(value):
        return {field.name: to_table(getattr(value, field.name)) for field in fields(value)}
    return [to_table(item) for item in value] if isinstance(value, tuple) else value


def field_types(kind: Any) -> dict[str, Any]:
    """The annotation of each field."""
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in fields(kind)}


def _options(kind: Any) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) in (UnionType, Union) else (kind,)


def _nested_keys(kind: Any) -> list[str]:
    return [key for option in _options(kind) if is_dataclass(option) for key in field_types(option)]


def _convert(value: Any, kind: Any, name: str) -> Any:
    options = _options(kind)
    if NoneType in options and (value is None or (value is False and is_dataclass(options[0]))):
        return None
    for option in options:
        origin, inner = get_origin(option), get_args(option)
        if isinstance(option, type) and is_dataclass(option):
            if isinstance(value, option):
                return value
            if value is True or isinstance(value, Mapping):
                return from_table(option, {} if value is True else value, name)
        elif origin is Literal:
            return one_of(value, inner, name)
        elif origin is np.ndarray or option is np.ndarray:
            return finite_array(value, name).copy()
        elif origin is tuple and isinstance(value, list | tuple | np.ndarray):
            if inner[-1] is ... or len(value) == len(inner):
                return tuple(_convert(item, inner[0], name) for item in value)
        elif option in _WORDS and _is(value, option):
            return option(value)
    raise InputError(f"{name} must be {' or '.join(map(_words, options))}, not {value!r}.")


def _is(value: Any, kind: type) -> bool:
    if isinstance(value, bool | np.bool_):
        return kind is bool
    if kind is float:
        return isinstance(value, Real) and math.isfinite(value)
    return isinstance(value, Integral if kind is int else kind)


def _words(kind: Any) -> str:
    if get_origin(kind) is tuple:
        return "a list" if get_args(kind)[-1] is ... else f"a list of {len(get_args(kind))}"
    return "left out" if kind is NoneType else _WORDS.get(kind, "a table")
