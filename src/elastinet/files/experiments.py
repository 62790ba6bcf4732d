"""Experiments and sweeps in TOML files."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from elastinet._base.errors import InputError
from elastinet._base.records import from_table
from elastinet._base.types import FilePath
from elastinet.annealing.run import load
from elastinet.cortex.experiments.experiment import Experiment
from elastinet.cortex.experiments.forms import STARTS
from elastinet.cortex.experiments.presets import with_preset
from elastinet.cortex.experiments.sheet import cortex_shape
from elastinet.files.text import read_text
from elastinet.files.toml import parse_toml

# The settings whose text names a file, by their dotted keys without any list's numbers.
_IMAGES = ("outline", "lesion", "rules.region")
_ARRAYS = ("border.retinotopy", "visual_field.positions", "fixed_points.positions")
# An image is said to be stretched if its proportions differ from the cortex's by this factor.
_STRETCHED = 1.1


@dataclass(frozen=True, eq=False)
class ExperimentFile:
    """What a TOML file states, the ``inputs`` that were read for it, and ``notes`` on guesses."""

    experiment: Experiment
    grid: dict[str, list[object]] = field(default_factory=dict)
    inputs: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def read(cls, path: FilePath, overrides: Mapping[str, object]) -> "ExperimentFile":
        """Read a file, with ``overrides`` in place of its own values."""
        files = NamedFiles(Path(path).parent, inputs=[Path(path)])
        table = parse_toml(read_text(path, files.notes), str(path))
        if not table:
            files.notes.append(f"{path} states nothing, so every setting has its default.")
        try:
            grid = files.in_grid(_sweep_grid(table.pop("sweep", {})))
            table = {key: files.in_setting(key, value) for key, value in table.items()}
            if "order" in overrides and "stencil" not in overrides and "stencil" in table:
                del table["stencil"]
                files.notes.append(f"The order that was given replaces the stencil in {path}.")
            experiment = experiment_from({**table, **overrides})
        except InputError as error:
            raise type(error)(f"{path}: {error}") from None
        return cls(experiment, grid, files.inputs, [*files.notes, *_stretched(experiment)])


def read_experiment(
    path: FilePath, *, notes: list[str] | None = None, **overrides: object
) -> Experiment:
    """Read the experiment in a TOML file.

    Parameters
    ----------
    path : path
        Its keys are the arguments of :class:`~elastinet.cortex.Experiment`, and ``preset``. Where
        one takes an array, an image or a run, it may name a file, relative to this one.
    notes : list, optional
        A sentence is appended for each guess, such as which part of an image was taken as inside.
    **overrides : object
        Settings in place of the file's.

    Returns
    -------
    Experiment
        Any ``[sweep]`` table is left out; :func:`read_sweep` gives it.

    Examples
    --------
    >>> from pathlib import Path
    >>> from elastinet.files import read_experiment
    >>> _ = Path("small.toml").write_text('shape = "32x32"')
    >>> read_experiment("small.toml", beta=3).shape
    (32, 32)
    """
    return read_sweep(path, notes=notes, **overrides)[0]


def read_sweep(
    path: FilePath, *, notes: list[str] | None = None, **overrides: object
) -> tuple[Experiment, dict[str, list[object]]]:
    """Read the experiment in a TOML file, and its ``[sweep]`` table.

    Parameters
    ----------
    path : path
        As for :func:`read_experiment`.
    notes : list, optional
        A sentence is appended for each guess about the file.
    **overrides : object
        Settings in place of the file's.

    Returns
    -------
    experiment : Experiment
        The settings that do not vary.
    grid : dict of lists
        The values of each that does, as :func:`~elastinet.cortex.sweep` takes them.
    """
    file = ExperimentFile.read(path, overrides)
    if notes is not None:
        notes += file.notes
    return file.experiment, file.grid


def experiment_from(table: Mapping[str, object]) -> Experiment:
    """The experiment with these settings, laid over the ``preset`` if they name one."""
    settings = dict(table)
    preset = settings.pop("preset", "paper")
    return from_table(Experiment, with_preset(preset, settings))


@dataclass(frozen=True, eq=False)
class NamedFiles:
    """Reads the files that settings name, relative to ``folder``, and keeps a list of them."""

    folder: Path
    inputs: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def in_grid(self, grid: Mapping[str, list[object]]) -> dict[str, list[object]]:
        """A sweep's grid, with each file's content in place of its name."""
        return {
            key: [self.in_setting(key, value) for value in values] for key, values in grid.items()
        }

    def in_setting(self, key: str, value: object) -> object:
        """The value of a dotted key, with each file's content in place of its name."""
        if isinstance(value, dict):
            return {name: self.in_setting(f"{key}.{name}", item) for name, item in value.items()}
        if isinstance(value, list) and key == "rules":
            return [self.in_setting(key, rule) for rule in value]
        role = ".".join(part for part in key.split(".") if not part.isdecimal())
        if role in _IMAGES and value is False:
            return None  # TOML has no None, and a sweep needs a control
        if not isinstance(value, str):
            return value
        if role in _IMAGES:
            return self._image(value, key)
        if role in _ARRAYS:
            return self._array(value, key)
        if role == "init" and value not in STARTS and Path(value).suffix:
            return load(self._found(value, key))
        return value

    def _found(self, name: str, key: str) -> Path:
        """The path of ``FILE`` or ``FILE:NAME``, once the file is known to exist."""
        from elastinet.files.maps.arrays import split_name

        spec = self.folder / Path(name).expanduser()
        path, _ = split_name(spec)
        if not path.is_file():
            raise InputError(
                f"{key} names the file {path}, which does not exist. Give its path from the folder "
                f"{self.folder.resolve()}."
            )
        self.inputs.append(path)
        return spec

    def _image(self, name: str, key: str) -> np.ndarray:
        from elastinet.files.maps.arrays import read_mask

        return read_mask(self._found(name, key), self.notes)

    def _array(self, name: str, key: str) -> np.ndarray:
        from elastinet.files.maps.arrays import ArrayFile

        role = key.rpartition(".")[2]
        file = ArrayFile.read(self._found(name, key), self.notes)
        matrices = any(array.ndim > 1 for array in file.arrays.values())
        chosen = file.choose(role, (role,), lambda _, array: array.ndim > 1 or not matrices)
        return file.arrays[chosen]


def _sweep_grid(table: object, prefix: str = "") -> dict[str, list[object]]:
    """The list of values for each dotted key of the ``[sweep]`` table."""
    if not isinstance(table, dict):
        raise InputError("sweep must be a table: write [sweep], and under it beta = [1, 10].")
    grid: dict[str, list[object]] = {}
    for name, value in table.items():
        key = prefix + name
        if isinstance(value, dict):
            grid |= _sweep_grid(value, f"{key}.")
        elif isinstance(value, list):
            grid[key] = value
        else:
            raise InputError(
                f"Under [sweep], {key} needs a list of values, such as [{value!r}]. A setting that "
                "does not vary goes above the first table."
            )
    return grid


def _stretched(experiment: Experiment) -> Iterator[str]:
    shape = cortex_shape(experiment)
    for name, image in (("outline", experiment.outline), ("lesion", experiment.lesion)):
        if image is None or image.ndim != 2 or len(shape) != 2:
            continue
        factors = np.divide(shape, image.shape)
        if factors.max() > _STRETCHED * factors.min():
            yield (
                f"The {name} has {image.shape[0]} rows and {image.shape[1]} columns, and was "
                f"stretched to the cortex's {shape[0]} and {shape[1]}."
            )
