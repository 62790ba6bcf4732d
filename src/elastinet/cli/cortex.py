"""``elastinet cortex``."""

import math
from pathlib import Path
from typing import Annotated

import typer

from elastinet.cli._console import finish, note, progress, resumable, wrote
from elastinet.cli._experiments import Config, OptionalSeed, Shape, load_experiment
from elastinet.cli._options import Json, Out, Resume, prepare_out

_REPLAY_FRAMES = 14


def command(
    shape: Shape = None,
    order: Annotated[float | None, typer.Option(help="Of the stencil.", show_default="1")] = None,
    beta: Annotated[float | None, typer.Option(help="The tension.", show_default="10")] = None,
    config: Config = None,
    solver: Annotated[
        str | None,
        typer.Option(help="auto, cholesky, cg, jacobi, gauss-seidel, sor or gradient."),
    ] = None,
    mat: Annotated[bool, typer.Option("--mat", help="Also write run.mat for MATLAB.")] = False,
    checkpoint: Annotated[bool, typer.Option(help="Keep a checkpoint in --out.")] = True,
    resume: Resume = False,
    seed: OptionalSeed = None,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Grow the maps of a visual cortex, draw them and measure them."""
    from elastinet.cortex import measure
    from elastinet.files.experiments import input_files

    experiment, grid = load_experiment(
        config, shape, order=order, beta=beta, solver=solver, seed=seed
    )
    if grid:
        note("The table [sweep] is for elastinet sweep; this is a single run.")
    names = ["checkpoint.npz", "run.npz", "maps.png", "report.html", *["run.mat"] * mat]
    state, *paths = prepare_out(out, names, input_files(config))
    steps = len(experiment.sigmas())
    kept = state if checkpoint or resume else None
    with resumable(kept), progress("Annealing", steps) as report:
        run = experiment.run(
            snapshots=math.ceil(steps / _REPLAY_FRAMES),
            callback=lambda annealer: report(len(annealer.history)),
            checkpoint=kept,
            resume=resume,
        )
    run.save(paths[0])

    from elastinet.files.maps.export import export_mat
    from elastinet.reports.cortex_page import headline, write_cortex_report
    from elastinet.reports.figures import save_figure
    from elastinet.reports.maps import maps_figure

    statistics = measure(run)
    picture = save_figure(maps_figure(statistics.maps), paths[1])
    write_cortex_report(paths[2], statistics, run, maps_png=picture)
    if mat:
        export_mat(run, paths[3])
    last = run.history[-1]
    result = {key: getattr(experiment, key) for key in ("shape", "order", "beta", "seed")}
    result |= {"solver": run.solver, "seconds": last.time, **statistics.summary, "files": paths}
    summary = (
        f"Annealed {run.net.mask.sum():,} centroids in {last.time:.2f} s (solver: {run.solver})."
    )
    finish(result, [summary, headline(statistics), wrote(paths)], as_json=json)
