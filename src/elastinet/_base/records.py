"""Frozen dataclasses as plain tables, checked against their annotations.

pydantic, msgspec and cattrs do this job, but none suits. pydantic is slow to import and to build
its validators. The other two check only while decoding, not when a dataclass is made in Python.
And their errors neither suggest a spelling nor say which table a stray key belongs in.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields, is_dataclass
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    ClassVar,
    Literal,
    TypeVar,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import numpy as np

from elastinet._base.checks import finite_array, one_of
from elastinet._base.errors import InputError

if TYPE_CHECKING:
    from dataclasses import Field

AnyRecord = TypeVar("AnyRecord", bound="Record")

_WORDS: dict[object, str] = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text",
    NoneType: "left out",
}
#: Stands for "the value is not of this type", since None is a value.
_NO_MATCH = object()
_field_types: "dict[type[Record], Mapping[str, object]]" = {}


class Record:
    """A base for frozen dataclasses whose fields are converted to their annotated types.

    Lists become tuples and tables become records. True gives a record its defaults, and False
    switches an optional record off. A field with ``metadata={"convert": function}`` is converted by
    that function alone, and its annotation is never evaluated.
    """

    if TYPE_CHECKING:
        __dataclass_fields__: ClassVar[dict[str, Field[object]]]

    def __post_init__(self) -> None:
        annotations = field_types(type(self))
        for field in fields(self):
            value = getattr(self, field.name)
            if "convert" in field.metadata:
                value = field.metadata["convert"](value)
            else:
                value = _convert(value, annotations[field.name], field.name)
            object.__setattr__(self, field.name, value)
        self._check()

    def _check(self) -> None:
        """Refuse values that have the right type and are still wrong."""


def from_table(kind: type[AnyRecord], table: Mapping[str, object], where: str = "") -> AnyRecord:
    """Build a record from the table named ``where``, suggesting the right key for a wrong one."""
    for key in table:
        if key not in field_types(kind):
            _refuse_key(key, kind, where)
    for field in fields(kind):
        is_required = field.default is MISSING and field.default_factory is MISSING
        if is_required and field.name not in table:
            raise InputError(f"[{where}] needs the key {field.name!r}.")
    return kind(**table)


@overload
def to_table(value: Record) -> dict[str, object]: ...
@overload
def to_table(value: object) -> object: ...
def to_table(value: object) -> object:
    """The inverse of :func:`from_table`. Arrays are left as they are."""
    if is_dataclass(value):
        return {field.name: to_table(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, tuple):
        return [to_table(item) for item in value]
    return value


def field_types(kind: type[Record]) -> Mapping[str, object]:
    """The annotation of each field."""
    if kind not in _field_types:
        _field_types[kind] = _evaluated_annotations(kind)
    return _field_types[kind]


def _evaluated_annotations(kind: type[Record]) -> Mapping[str, object]:
    annotations: dict[str, object] = {field.name: field.type for field in fields(kind)}
    checked = {f.name: f.type for f in fields(kind) if "convert" not in f.metadata}
    # Only these are evaluated, so that the others may name classes which are not imported yet.
    holder = type(kind.__name__, (), {"__annotations__": checked, "__module__": kind.__module__})
    return annotations | get_type_hints(holder)


def _refuse_key(key: str, kind: type[Record], where: str) -> None:
    known = field_types(kind)
    homes = [name for name, annotation in known.items() if key in _nested_keys(annotation)]
    if homes:
        raise InputError(f"The key {key!r} belongs in the table [{'] or ['.join(homes)}].")
    if not where:
        one_of(key, known, "key")
    try:
        one_of(key, known, f"key in [{where}]:")
    except InputError as error:
        # TOML counts every key under a heading as part of that table.
        raise InputError(f"{error} A general key goes above the first table.") from None


def _alternatives(annotation: object) -> tuple[object, ...]:
    """The members of a union, or else the one type."""
    if get_origin(annotation) in (UnionType, Union):
        return get_args(annotation)
    return (annotation,)


def _records(annotation: object) -> list[type[Record]]:
    """The kinds of record that an annotation allows."""
    classes = [kind for kind in _alternatives(annotation) if isinstance(kind, type)]
    return [kind for kind in classes if issubclass(kind, Record)]


def _nested_keys(annotation: object) -> list[str]:
    return [key for kind in _records(annotation) for key in field_types(kind)]


def _convert(value: object, annotation: object, name: str) -> object:
    """Return ``value`` as the first of the annotation's alternatives that it can be."""
    alternatives = _alternatives(annotation)
    records = _records(annotation)
    if NoneType in alternatives:
        switched_off = value is False and alternatives[0] in records
        if value is None or switched_off:
            return None
    if isinstance(value, tuple(records)):
        return value
    if records and value is True:
        return from_table(records[0], {}, name)
    if records and isinstance(value, Mapping):
        # Of several kinds of record, the table means the one that knows most of its keys.
        likeliest = max(records, key=lambda kind: len(field_types(kind).keys() & value.keys()))
        return from_table(likeliest, value, name)
    # A choice and an array have their own errors, so they wait until the others have been tried.
    for kind in sorted(alternatives, key=lambda kind: (_is_array(kind), _is_choice(kind))):
        converted = _convert_to(kind, value, name)
        if converted is not _NO_MATCH:
            return converted
    wanted = " or ".join(dict.fromkeys(map(_words, alternatives)))
    raise InputError(f"{name} must be {wanted}, not {value!r}.")


def _convert_to(kind: object, value: object, name: str) -> object:
    if _is_choice(kind):
        return one_of(value, get_args(kind), name)
    if _is_array(kind):
        return finite_array(value, name).copy()
    if get_origin(kind) is tuple:
        return _convert_tuple(get_args(kind), value, name)
    if get_origin(kind) is Callable and callable(value):
        return value
    if kind in (bool, int, float, str):
        return _convert_scalar(kind, value)
    return _NO_MATCH


def _is_choice(kind: object) -> bool:
    return get_origin(kind) is Literal


def _is_array(kind: object) -> bool:
    return kind is np.ndarray or get_origin(kind) is np.ndarray


def _convert_tuple(members: tuple[object, ...], value: object, name: str) -> object:
    if isinstance(value, np.ndarray):
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return _NO_MATCH
    if members[-1] is ...:
        members = members[:1] * len(value)
    if len(members) != len(value):
        return _NO_MATCH
    return tuple(_convert(item, kind, name) for item, kind in zip(value, members, strict=True))


def _convert_scalar(kind: object, value: object) -> object:
    if isinstance(value, bool | np.bool_):  # Python would take these for numbers too
        return bool(value) if kind is bool else _NO_MATCH
    if kind is int and isinstance(value, Integral):
        return int(value)
    if kind is float and isinstance(value, Real) and _is_finite(value):
        return float(value)
    if kind is str and isinstance(value, str):
        return str(value)
    return _NO_MATCH


def _is_finite(number: Real) -> bool:
    try:
        return math.isfinite(number)
    except OverflowError:  # a whole number too large for a float
        return False


def _words(kind: object) -> str:
    """What an error calls a value of this type."""
    if get_origin(kind) is Callable:
        return "a function"
    if get_origin(kind) is not tuple:
        return _WORDS.get(kind, "a table")
    members = get_args(kind)
    if members[-1] is ...:
        return "a list"
    return f"a list of {len(members)}"
