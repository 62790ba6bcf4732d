"""Making the figures, and the report that sets the claims beside the measurements."""

from collections.abc import Callable, Sequence
from pathlib import Path

from elastinet.paper import cortex, dynamics, theory
from elastinet.paper.claims import Claim, Context, Recipe
from elastinet.reports.figures import save_figure
from elastinet.reports.page import Block, Picture, Rows, write_page

RECIPES: dict[str, tuple[str, Recipe]] = {
    "families": ("Stencil families", theory.families),
    "galleries": ("Stencil galleries", theory.galleries),
    "evenised": ("Evenised stencils", theory.evenised),
    "sawtooth": ("Sawtooth nets", dynamics.sawtooth),
    "tours": ("One tour and two", dynamics.tours),
    "development": ("Development in one dimension", dynamics.development),
    "loops": ("Loop elimination", dynamics.loops),
    "sheets": ("Maps for each beta and order", cortex.sheets),
    "phase": ("The phase diagram", cortex.phase),
}


def reproduce(
    names: Sequence[str], context: Context, out: Path, progress: Callable[[int], object]
) -> tuple[dict[str, list[Claim]], list[Path]]:
    """Write the figures and ``report.html``; return each figure's claims, and the files."""
    claims: dict[str, list[Claim]] = {}
    sections: dict[str, list[Block]] = {}
    paths = []
    for done, name in enumerate(names, 1):
        title, recipe = RECIPES[name]
        claims[name], pictures = [], []
        for finding in recipe(context):
            if isinstance(finding, Claim):
                claims[name].append(finding)
            else:
                paths.append(out / f"{finding.name}.png")
                pictures.append(Picture(save_figure(finding.figure, paths[-1]), finding.caption))
        rows = [[claim.claim, claim.measured, verdict(claim)] for claim in claims[name]]
        sections[title] = [Rows(["The paper says", "Measured", "Verdict"], rows), *pictures]
        progress(done)
    every = [claim for found in claims.values() for claim in found]
    lead = (
        "The figures of “Generalised elastic nets” (Carreira-Perpiñán and Goodhill, 2003), "
        f"computed with seed {context.seed} and sheets of {context.side}x{context.side}. "
        f"{sum(claim.holds for claim in every)} of {len(every)} claims hold."
    )
    write_page(out / "report.html", "The paper, reproduced", lead, sections)
    return claims, [*paths, out / "report.html"]


def verdict(claim: Claim) -> str:
    """The verdict in words."""
    return "holds" if claim.holds else "does not hold"
