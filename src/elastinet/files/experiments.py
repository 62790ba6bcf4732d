"""Experiments and sweeps in TOML files."""

import tomllib
from pathlib import Path
from typing import Any

from elastinet._base.errors import InputError
from elastinet._base.records import from_table
from elastinet._base.types import FilePath
from elastinet.cortex.experiments.experiment import Experiment
from elastinet.files.maps.arrays import ArrayFile, read_mask, split_name
from elastinet.files.text import read_text


def read_experiment(path: FilePath, **overrides: Any) -> Experiment:
    """The experiment in a TOML file, with ``overrides`` in place of the file's values.

    ``outline``, ``lesion`` and ``border.retinotopy`` name files, relative to this one.
    """
    return read_sweep(path, **overrides)[0]


def read_sweep(path: FilePath, **overrides: Any) -> tuple[Experiment, dict[str, list[Any]]]:
    """The experiment in a TOML file, and its ``[sweep]`` table: a list of values for each key."""
    table = _parsed(path)
    grid = _flattened(table.pop("sweep", {}))
    for holder, key in _file_keys(table):
        spec = Path(path).parent / holder[key]
        if key == "retinotopy":
            file = ArrayFile.read(spec, [])
            holder[key] = file.arrays[file.choose(key, (key,), lambda _, array: array.ndim > 1)]
        else:
            holder[key] = read_mask(spec, [])
    if isinstance(table.get("shape"), int):
        table["shape"] = [table["shape"]]
    if "order" in overrides:
        table.pop("stencil", None)
    try:
        return from_table(Experiment, table | overrides), grid
    except InputError as error:
        raise type(error)(f"{path}: {error}") from None


def input_files(path: FilePath | None) -> list[Path]:
    """A TOML file and the files that it names, none of which may be overwritten."""
    if path is None:
        return []
    named = [Path(path).parent / holder[key] for holder, key in _file_keys(_parsed(path))]
    return [Path(path), *(split_name(spec)[0] for spec in named)]


def _parsed(path: FilePath) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path, []))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Mend that line.") from None


def _file_keys(table: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    places = [(table, "outline"), (table, "lesion"), (table.get("border"), "retinotopy")]
    return [(t, key) for t, key in places if isinstance(t, dict) and isinstance(t.get(key), str)]


def _flattened(table: Any, prefix: str = "") -> dict[str, Any]:
    if not isinstance(table, dict):
        raise InputError("sweep must be a table: write [sweep], and under it beta = [1, 10].")
    flat: dict[str, Any] = {}
    for key, value in table.items():
        flat |= _flattened(value, f"{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat
