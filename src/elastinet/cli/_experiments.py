"""What the commands that run experiments share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from elastinet.cli._options import given, parse_shape

if TYPE_CHECKING:
    from elastinet.cortex import Experiment

Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An experiment in TOML. Options override it.")
]
Shape = Annotated[str | None, typer.Option(help="The cortex.", show_default="128x128")]
OptionalSeed = Annotated[
    int | None, typer.Option(min=0, help="Seed of every random choice.", show_default="0")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Spread the runs over this Dask cluster.")
]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes.", show_default="all cores")]


def load_experiment(
    config: Path | None, shape: str | None, **options: Any
) -> tuple["Experiment", dict[str, list[Any]]]:
    """The experiment from a file and the options, and the file's sweep."""
    from elastinet.cortex import Experiment
    from elastinet.files.experiments import read_sweep

    overrides = given(shape=None if shape is None else parse_shape(shape), **options)
    return (Experiment(**overrides), {}) if config is None else read_sweep(config, **overrides)
