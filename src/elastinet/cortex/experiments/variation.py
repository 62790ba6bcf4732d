"""Changing settings by their dotted names, as a sweep does."""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass

from elastinet._base.errors import InputError
from elastinet._base.records import Record, from_table
from elastinet.cortex.experiments.experiment import Experiment


def varied(experiment: Experiment, settings: Mapping[str, object]) -> Experiment:
    """``experiment`` with each of ``settings`` changed.

    A key is a field, a field within one (``deprivation.weight``, which switches deprivation on), or
    a field of an item in a list (``rules.0.weight``).
    """
    table = _fields(experiment)
    # A whole table is set before the keys within it, in whatever order they were given.
    for key in sorted(settings, key=lambda key: key.count(".")):
        name, *inner = key.split(".")
        table[name] = _changed(table.get(name), inner, settings[key], key)
    return from_table(Experiment, table)


def _fields(record: Record) -> dict[str, object]:
    assert is_dataclass(record)
    return {field.name: getattr(record, field.name) for field in fields(record)}


def _changed(holder: object, path: list[str], value: object, key: str) -> object:
    """A copy of ``holder`` that has ``value`` at ``path``."""
    if not path:
        return value
    name, *inner = path
    if isinstance(holder, tuple | list):
        if not name.isdecimal() or int(name) >= len(holder):
            raise InputError(
                f"Cannot vary {key}: where it has {name!r}, give the number of one of the list's "
                f"{len(holder)} item(s), counting from 0, as in rules.0.weight."
            )
        items = list(holder)
        items[int(name)] = _changed(items[int(name)], inner, value, key)
        return items
    if holder is False:
        return False  # switched off by another of the sweep's settings, as in a control

    table: dict[str, object] = {}
    if isinstance(holder, Record):
        table = _fields(holder)
    elif isinstance(holder, Mapping):
        table = dict(holder)
    table[name] = _changed(table.get(name), inner, value, key)
    return table
