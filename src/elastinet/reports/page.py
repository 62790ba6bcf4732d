"""One self-contained HTML page, built from a few kinds of block. All text is escaped."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TypeAlias

from elastinet._base.atomic import write_text
from elastinet._base.types import FilePath
from elastinet.reports.charts import Chart


@dataclass(frozen=True)
class Picture:
    """A PNG, and the caption that also describes it to a screen reader."""

    png: bytes
    caption: str


@dataclass(frozen=True)
class Rows:
    """A table. Numbers are rounded, and None is shown as a dash."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


@dataclass(frozen=True)
class Replay:
    """A slider over frames: a label for each, and for each named map a PNG of each."""

    labels: Sequence[str]
    maps: Mapping[str, Sequence[bytes]]


@dataclass(frozen=True)
class Charts:
    """Small charts that flow across the page, over one caption."""

    charts: Sequence[Chart]
    caption: str


#: A string is a paragraph.
Block: TypeAlias = str | Picture | Rows | Replay | Charts


def write_page(
    path: FilePath, title: str, lead: str, sections: Mapping[str, Sequence[Block]]
) -> None:
    """Write the page atomically. A section with no blocks is left out."""
    from jinja2 import Environment, StrictUndefined

    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    environment.filters["png"] = _data_address
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["shown"] = shown
    source = files("elastinet.reports").joinpath("templates/page.html").read_text("utf-8")
    template = environment.from_string(source)
    write_text(path, template.render(title=title, lead=lead, sections=sections))


def shown(value: object) -> str:
    """A value as a reader wants it."""
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{key} {shown(item)}" for key, item in value.items() if item is not None)
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    if isinstance(value, float):
        # Thousands are written out, where three figures would turn them into powers of ten.
        return f"{value:,.0f}" if 999.5 <= abs(value) < 1e9 else f"{value:.3g}"
    return str(value)


def _data_address(png: bytes) -> str:
    return "data:image/png;base64," + b64encode(png).decode()
