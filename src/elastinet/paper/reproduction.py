"""Making the figures, and the report that sets the claims beside the measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from elastinet._base.atomic import discard_partials, make_folder
from elastinet._base.checks import one_of, whole
from elastinet._base.errors import InputError
from elastinet._base.types import FilePath
from elastinet.paper import cortex, development, loops, phase, sawteeth, theory
from elastinet.paper.claims import Claim, Context, Recipe
from elastinet.reports.figures import save_figure
from elastinet.reports.page import Block, Picture, Rows, write_page

if TYPE_CHECKING:
    from elastinet._base.workers import Scheduler

# The side of the paper's cortex, and the least on which its maps can be measured at all.
_PAPERS_SIDE = 128
_SMALLEST_SIDE = 8


class _Section(NamedTuple):
    title: str
    recipe: Recipe


_SECTIONS = {
    "families": _Section("Stencil families", theory.families),
    "galleries": _Section("Stencil galleries", theory.galleries),
    "evenised": _Section("Evenised stencils", theory.evenised),
    "sawtooth": _Section("Sawtooth nets", sawteeth.sawtooth),
    "tours": _Section("One tour and two", sawteeth.tours),
    "development": _Section("Development in one dimension", development.development),
    "loops": _Section("Loop elimination", loops.loops),
    "sheets": _Section("Maps for each beta and order", cortex.sheets),
    "phase": _Section("The phase diagram", phase.phase),
}
#: The names of the figures, in the order of the report.
FIGURES = tuple(_SECTIONS)


@dataclass(frozen=True)
class Reproduction:
    """What :func:`reproduce` found and wrote.

    Attributes
    ----------
    claims : dict of str to list of Claim
        The claims that were tested, by the name of their figure.
    files : list of Path
        The pictures, and last of all ``report.html``.
    """

    claims: dict[str, list[Claim]]
    files: list[Path]


def reproduce(
    figures: str | Sequence[str] | None = None,
    out: FilePath = "out",
    *,
    side: int = _PAPERS_SIDE,
    seed: int = 0,
    figure_format: Literal["png", "pdf", "svg"] = "png",
    workers: int | None = None,
    scheduler: "Scheduler | None" = None,
    progress: Callable[[int, int], object] | None = None,
) -> Reproduction:
    """Recompute figures of the paper, test its claims, and write a report.

    Parameters
    ----------
    figures : str or sequence of str, optional
        Names from :data:`FIGURES`. The default, or "all", is every one.
    out : str or path, default "out"
        The folder for the pictures and ``report.html``. The runs behind "sheets" and "phase" are
        kept in its sub-folder ``runs``, and are not repeated if they are there.
    side : int, default 128
        The side of the cortex in "sheets" and "phase", in centroids. The criteria are meant for
        the paper's 128; a smaller cortex is quicker, but fails some.
    seed : int, default 0
        The seed of every random choice.
    figure_format : {"png", "pdf", "svg"}, default "png"
        The format of the pictures' files. The report holds its own copies.
    workers : int, optional
        The number of processes for the sheets' runs. The default is one for each core.
    scheduler : str or Dask client, optional
        A Dask cluster to spread those runs over.
    progress : callable, optional
        Called with the number of figures finished, and the number in all.

    Returns
    -------
    Reproduction
        Each claim with its measurement, criterion and verdict, and the files that were written.

    Examples
    --------
    >>> from elastinet.paper import reproduce
    >>> found = reproduce("evenised")
    >>> [claim.verdict for claim in found.claims["evenised"]]
    ['holds', 'holds', 'does not hold']
    >>> [path.name for path in found.files]
    ['evenised.png', 'report.html']
    """
    names = _chosen(figures)
    one_of(figure_format, ("png", "pdf", "svg"), "figure_format")
    out = Path(out)
    context = Context(
        seed=whole(seed, "seed", least=0),
        side=whole(side, "side", least=_SMALLEST_SIDE),
        folder=out / "runs",
        workers=workers,
        scheduler=scheduler,
    )
    make_folder(out)
    report = out / "report.html"
    discard_partials(report)

    claims: dict[str, list[Claim]] = {}
    sections: dict[str, list[Block]] = {}
    files = []
    for done, name in enumerate(names, start=1):
        title, recipe = _SECTIONS[name]
        claims[name] = []
        pictures = []
        for finding in recipe(context):
            if isinstance(finding, Claim):
                claims[name].append(finding)
                continue
            path = out / f"{finding.name}.{figure_format}"
            pictures.append(Picture(save_figure(finding.figure, path), finding.caption))
            files.append(path)
        sections[title] = [*_verdicts(claims[name]), *pictures]
        if progress is not None:
            progress(done, len(names))
    write_page(report, "The paper, reproduced", _lead(claims, context), sections)
    return Reproduction(claims, [*files, report])


def _chosen(figures: str | Sequence[str] | None) -> list[str]:
    if figures is None or figures == "all":
        return list(FIGURES)
    if isinstance(figures, str):
        figures = [figures]
    if not figures:
        raise InputError(f"`figures` is empty. Choose from: {', '.join(FIGURES)}.")
    return [one_of(name, FIGURES, "figure") for name in dict.fromkeys(figures)]


def _verdicts(claims: Sequence[Claim]) -> list[Block]:
    """The table of claims, and under it the caveats, to which the verdicts point by number."""
    caveats = list(dict.fromkeys(claim.caveat for claim in claims if claim.caveat))
    rows = []
    for claim in claims:
        verdict = claim.verdict
        if claim.caveat:
            verdict += f" (note {caveats.index(claim.caveat) + 1})"
        rows.append([claim.claim, claim.measured, claim.criterion, verdict])
    notes = [f"Note {number}. {caveat}" for number, caveat in enumerate(caveats, start=1)]
    return [Rows(["The paper says", "Measured", "It holds if", "Verdict"], rows), *notes]


def _lead(claims: dict[str, list[Claim]], context: Context) -> str:
    every = [claim for found in claims.values() for claim in found]
    lead = (
        "The figures of “Generalised elastic nets” (Carreira-Perpiñán and Goodhill, 2003), "
        f"computed with seed {context.seed}. {sum(claim.holds for claim in every)} of {len(every)} "
        "claims hold. The paper makes most of them in words, so the criteria are elastinet's own. "
        "Throughout, p is the order of the difference, beta the strength of the tension, σ the "
        "width of the Gaussians, and M the number of centroids."
    )
    if claims.keys() & {"sheets", "phase"}:
        lead += f" The sheets are {context.side}x{context.side}"
        if context.side != _PAPERS_SIDE:
            lead += f", though the criteria are meant for the paper's side of {_PAPERS_SIDE}"
        lead += "."
    return lead
