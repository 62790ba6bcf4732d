"""``elastinet stencil``."""

from pathlib import Path
from typing import Annotated

import typer

from elastinet.cli._console import finish, wrote
from elastinet.cli._options import Format, Json, Out, PictureFormat, Seed, prepare_out

# A stencil may begin with a minus sign, which must not be taken for an option.
CONTEXT_SETTINGS = {"ignore_unknown_options": True}


def command(
    spec: Annotated[
        list[str],
        typer.Argument(
            metavar="SPEC",
            help="Coefficients (-1/2,0,1/2; rows split by ;), a gallery key (3C, laplacian-9), or "
            "a family (forward:2, central:1, hybrid:2:1, fractional:1.5, gaussian:2:1.5).",
        ),
    ],
    figure_format: Format = PictureFormat.PNG,
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Say what a stencil will do, and draw it."""
    from elastinet.stencils import describe

    # The shell splits a stencil that is typed with spaces.
    text = " ".join(spec)
    description = describe(text)

    from elastinet.reports.figures import save_figure
    from elastinet.reports.stencils import stencil_figure

    paths = prepare_out(out, [f"stencil.{figure_format}"])
    save_figure(stencil_figure(text), paths[0])
    finish(
        {**description.to_dict(), "files": paths}, [str(description), wrote(paths)], as_json=json
    )
