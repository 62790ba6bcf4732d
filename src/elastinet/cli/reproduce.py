"""``elastinet reproduce``."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from elastinet.cli._console import finish, progress
from elastinet.cli._experiments import Scheduler, Workers
from elastinet.cli._options import Json, Out, Seed, prepare_out


def command(
    figure: Annotated[
        str | None,
        typer.Argument(
            help="families, galleries, evenised, sawtooth, tours, development, loops, sheets "
            "or phase.",
            show_default="all",
        ),
    ] = None,
    side: Annotated[int, typer.Option(min=8, help="Of the cortex in the sheets.")] = 128,
    workers: Workers = None,
    scheduler: Scheduler = None,
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Recompute the paper's figures, and test its claims."""
    from elastinet._base.checks import one_of
    from elastinet.paper.claims import Context
    from elastinet.paper.reproduction import RECIPES, reproduce, verdict

    names = list(RECIPES) if figure in (None, "all") else [one_of(figure, RECIPES, "figure")]
    prepare_out(out, ["report.html"])
    with progress("Reproducing", len(names)) as report:
        claims, paths = reproduce(
            names, Context(seed, side, out / "runs", workers, scheduler), out, report
        )
    every = [(name, claim) for name, found in claims.items() for claim in found]
    result = {
        "claims": [{"figure": name, **asdict(claim)} for name, claim in every],
        "files": paths,
    }
    lines = [f"{verdict(claim):<15}{claim.claim} [{claim.measured}]" for _, claim in every]
    finish(result, [*lines, f"Wrote {len(paths) - 1} figure(s) and {paths[-1]}"], as_json=json)
