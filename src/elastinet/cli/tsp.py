"""``elastinet tsp``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from elastinet._base.errors import InputError
from elastinet.cli import _tables as tables
from elastinet.cli._console import finish, note, progress, wrote
from elastinet.cli._options import Json, Out, Seed, prepare_out

if TYPE_CHECKING:
    from elastinet.tours import Cities


def command(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="TSPLIB, or a table of coordinates.")
    ],
    salesmen: Annotated[int, typer.Option(min=1, help="The longest route is made short.")] = 1,
    depot: Annotated[
        str | None,
        typer.Option(metavar="ID", help="Where routes start.", show_default="the first city"),
    ] = None,
    no_depot: Annotated[bool, typer.Option("--no-depot", help="The routes share no city.")] = False,
    open_path: Annotated[bool, typer.Option("--open", help="A path that does not return.")] = False,
    start: Annotated[str | None, typer.Option(metavar="ID", help="Of an open path.")] = None,
    end: Annotated[str | None, typer.Option(metavar="ID", help="Of an open path.")] = None,
    stencil: Annotated[
        str, typer.Option(metavar="SPEC", help="As in elastinet stencil.")
    ] = "forward:1",
    interleaved: Annotated[
        bool, typer.Option("--interleaved", help="Two tours from one central-difference ring.")
    ] = False,
    polish: Annotated[bool, typer.Option(help="Improve the net's routes by local search.")] = True,
    effort: Annotated[float, typer.Option(min=0, help="A factor on the search's budget.")] = 1,
    animate: Annotated[bool, typer.Option("--animate", help="Also write unfolding.gif.")] = False,
    geographic: Annotated[
        bool, typer.Option("--geographic", help="A table's columns are latitude and longitude.")
    ] = False,
    columns: tables.Columns = None,
    ignore: tables.Ignore = None,
    header_row: tables.HeaderRow = None,
    delimiter: tables.Delimiter = None,
    decimal: tables.DecimalMark = None,
    encoding: tables.Encoding = None,
    sheet: tables.Sheet = None,
    seed: Seed = 0,
    out: Out = Path("out"),
    json: Json = False,
) -> None:
    """Find a short tour of some cities, for one salesman or several."""
    from elastinet.files.cities.tsplib import is_tsplib, read_tsplib, write_tour
    from elastinet.stencils import parse
    from elastinet.tours import solve

    if is_tsplib(path):
        cities = read_tsplib(path)
    else:
        from elastinet.files.cities.from_table import cities_of, id_column
        from elastinet.files.tables.reading import read_table

        table = read_table(
            path,
            header_row=header_row,
            delimiter=delimiter,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
        )
        ids = id_column(table)
        roles = {ids: "the ids"} if ids and ids not in tables.listed(table, columns) else {}
        used, notes = tables.choose_columns(table, columns, ignore, roles)
        cities = cities_of(table, used, ids if roles else None, geographic=geographic)
        if not geographic and any(name.lower() in ("lat", "latitude") for name in used):
            notes.append("Distances are Euclidean. For kilometres on the globe, add --geographic.")
        note("\n".join(notes))
    if no_depot and depot is not None:
        raise InputError("Give --depot or --no-depot, not both.")
    names = [f"{path.stem}.tour", "tour.png", *["unfolding.gif"] * animate]
    paths = prepare_out(out, names, [path])
    with progress("Touring") as report:
        tours = solve(
            cities,
            2 if interleaved and salesmen == 1 else salesmen,
            depot=None if no_depot else _row(cities, depot) or 0,
            closed=not open_path and start is None and end is None,
            start=_row(cities, start),
            end=_row(cities, end),
            stencil=parse(stencil),
            interleaved=interleaved,
            polish=polish,
            effort=effort,
            seed=seed,
            keep_frames=animate,
            progress=report,
        )

    from elastinet.reports.figures import save_figure
    from elastinet.reports.tours import length_text, tours_figure, write_animation

    # TSPLIB's format has no place for names, so named cities are written as row numbers from 1.
    numbered = all(isinstance(name, int) for name in cities.ids)
    compared = [("Length", tours.length, tours.raw_length)]
    compared += [("longest route", tours.longest, tours.raw_longest)] * (len(tours.routes) > 1)
    summary = "; ".join(
        f"{what} {length_text(x)} (net alone {length_text(raw)})" for what, x, raw in compared
    )
    write_tour(
        paths[0],
        tours.ids if numbered else [(route + 1).tolist() for route in tours.routes],
        summary,
    )
    save_figure(tours_figure(tours), paths[1])
    if animate:
        write_animation(paths[2], tours)
    measures = {
        key: getattr(tours, key) for key in ("length", "longest", "raw_length", "raw_longest")
    }
    result = {"name": cities.name, "cities": len(cities), "closed": tours.closed}
    result |= {key: int(value) if value % 1 == 0 else value for key, value in measures.items()}
    result |= {"lengths": tours.lengths, "tours": tours.ids, "files": paths}
    finish(
        result, [f"{cities.name}: {len(cities):,} cities. {summary}.", wrote(paths)], as_json=json
    )


def _row(cities: "Cities", name: str | None) -> int | None:
    ids = list(map(str, cities.ids))
    if name is not None and name not in ids:
        raise InputError(f"No city has the id {name!r}. The ids begin: {', '.join(ids[:5])}.")
    return None if name is None else ids.index(name)
