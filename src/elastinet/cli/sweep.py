"""``elastinet sweep``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from elastinet._base.errors import InputError
from elastinet.cli._console import finish, note, progress, wrote
from elastinet.cli._experiments import (
    Config,
    OptionalSeed,
    Scheduler,
    Shape,
    Workers,
    load_experiment,
)
from elastinet.cli._options import Json, Out, prepare_out

_DEFAULT_GRID = {"beta": [1, 10, 100], "order": [1, 2, 3, 4]}


def command(
    config: Config = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B", help="Values of a setting, such as seed=0,1,2. Repeatable."
        ),
    ] = None,
    shape: Shape = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: OptionalSeed = None,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Run a grid of cortical experiments.

    Run it again to finish what was interrupted.
    """
    from elastinet.cortex import sweep
    from elastinet.files.experiments import input_files

    experiment, grid = load_experiment(config, shape, seed=seed)
    grid |= dict(map(_values, vary or []))
    if not grid:
        grid = _DEFAULT_GRID
        note(f"With no [sweep] table and no --vary, the grid is {grid}.")
    inputs = input_files(config)
    paths = prepare_out(out, ["results.csv"], inputs)
    with progress("Sweeping") as report:
        runs = sweep(
            experiment, grid, out / "runs", workers=workers, scheduler=scheduler, progress=report
        )

    from elastinet.files.tables.writing import write_rows
    from elastinet.reports.figures import save_figure
    from elastinet.reports.sheets import contact_sheets

    write_rows(paths[0], [run.row for run in runs])
    for name, figure in contact_sheets(runs):
        paths += prepare_out(out, [f"sheet-{name}.png"], inputs)
        save_figure(figure, paths[-1])
    failed, reused = [run for run in runs if run.error], sum(run.reused for run in runs)
    for run in failed:
        note(f"Failed: {run.settings}: {run.error}")
    if len(failed) == len(runs):
        raise InputError(f"Every run failed. The reasons are above, and in {paths[0]}.")
    result = {"runs": len(runs), "reused": reused, "failed": len(failed), "files": paths}
    summary = f"{len(runs)} runs: {reused} were finished already, and {len(failed)} failed."
    finish(result, [summary, wrote(paths)], as_json=json)


def _values(option: str) -> tuple[str, list[Any]]:
    import tomllib

    key, equals, listed = option.partition("=")
    if not equals:
        raise InputError(f"Cannot read --vary {option}. Type it as in --vary beta=1,10,100.")
    try:
        return key.strip(), tomllib.loads(f"values = [{listed}]")["values"]
    except tomllib.TOMLDecodeError:
        return key.strip(), [word.strip() for word in listed.split(",")]
