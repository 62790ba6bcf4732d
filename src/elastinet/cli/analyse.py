"""``elastinet analyse``."""

from pathlib import Path
from typing import Annotated

import typer

from elastinet.cli._console import finish, note, wrote
from elastinet.cli._options import Json, Out, Seed, prepare_out


def command(
    orientation: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Angles, a complex map or a stack; FILE:NAME picks one."),
    ] = None,
    od: Annotated[str | None, typer.Option(metavar="FILE", help="Ocular dominance.")] = None,
    mask: Annotated[str | None, typer.Option(metavar="FILE", help="Nonzero inside.")] = None,
    units: Annotated[
        str | None, typer.Option(help="radians, degrees, or the value of a half turn.")
    ] = None,
    conditions: Annotated[
        str | None,
        typer.Option(help="A stack's stimuli: orientations, directions, or 0,45,90,135."),
    ] = None,
    od_centre: Annotated[float | None, typer.Option(help="The value between the eyes.")] = None,
    smooth: Annotated[float, typer.Option(min=0, help="Blur by this many pixels.")] = 0,
    highpass: Annotated[float, typer.Option(min=0, help="Subtract a blur this wide.")] = 0,
    periodic: Annotated[bool, typer.Option("--periodic", help="The maps wrap round.")] = False,
    spacing: Annotated[
        str, typer.Option(help="For pinwheel density: fourier_peak, spectral_mean or wavelet.")
    ] = "fourier_peak",
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Measure maps from .npy, .npz, .mat, CSV or TIFF files."""
    from elastinet.cortex import measure
    from elastinet.files.maps.arrays import split_name
    from elastinet.files.maps.reading import read_maps
    from elastinet.reports.cortex_page import headline, write_cortex_report
    from elastinet.reports.figures import save_figure
    from elastinet.reports.maps import maps_figure

    maps, notes = read_maps(
        orientation,
        od,
        mask,
        units=units,
        conditions=conditions,
        od_centre=od_centre,
        periodic=periodic,
    )
    inputs = [split_name(spec)[0] for spec in (orientation, od, mask) if spec]
    paths = prepare_out(out, ["maps.png", "report.html"], inputs)
    if smooth or highpass:
        notes.append(f"Filtered with --highpass {highpass:g} and --smooth {smooth:g} pixels.")
    note("\n".join(notes))
    statistics = measure(maps.filtered(smooth, highpass), spacing)
    picture = save_figure(maps_figure(statistics.maps), paths[0])
    write_cortex_report(paths[1], statistics, notes=notes, maps_png=picture)
    result = {"shape": maps.mask.shape, **statistics.summary, "notes": notes, "files": paths}
    finish(result, [headline(statistics), wrote(paths)], as_json=json)
