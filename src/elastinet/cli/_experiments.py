"""What the commands that run experiments share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elastinet.cli._console import note

if TYPE_CHECKING:
    from elastinet.files.experiments import ExperimentFile

Config = Annotated[
    Path | None, typer.Option(metavar="FILE", help="An experiment in TOML. Options override it.")
]
Preset = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="Begin from these settings: paper, or realistic for maps like a real cortex's.",
        show_default="paper",
    ),
]
Shape = Annotated[
    str | None, typer.Option(help="The cortex's centroids by axis.", show_default="128x128")
]
Enlarge = Annotated[
    int | None,
    typer.Option(min=1, metavar="K", help="K times the side, with columns of the same size."),
]
Settle = Annotated[
    bool | None,
    typer.Option(
        "--settle/--no-settle", help="End at a minimum of the energy.", show_default=False
    ),
]
OptionalSeed = Annotated[
    int | None, typer.Option(min=0, help="Seed of every random choice.", show_default="0")
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS", help="Use this Dask cluster: its address, or its .json scheduler file."
    ),
]
Workers = Annotated[int | None, typer.Option(min=1, help="Processes.", show_default="all cores")]


def load_experiment(config: Path | None, overrides: dict[str, object]) -> "ExperimentFile":
    """The experiment from a file, if there is one, and the options. Its notes are printed."""
    from elastinet.files.experiments import ExperimentFile, experiment_from

    if config is None:
        return ExperimentFile(experiment_from(overrides))
    file = ExperimentFile.read(config, overrides)
    for remark in file.notes:
        note(remark)
    return file
