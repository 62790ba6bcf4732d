"""The report on a fitted data model."""

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from elastinet._base.types import FilePath
from elastinet.reports.figures import panels, png_bytes
from elastinet.reports.models import plot_component, plot_embedding, plot_hits, plot_u_matrix
from elastinet.reports.nets import plot_net
from elastinet.reports.page import Block, Picture, Rows, write_page

if TYPE_CHECKING:
    from elastinet.modelling.estimator import GeneralisedElasticNet

_MOST_PLANES = 24


def write_model_report(
    path: FilePath,
    model: "GeneralisedElasticNet",
    rows: Any,
    labels: Any,
    lead: str,
    figures: Mapping[str, Any],
    notes: Sequence[str],
) -> None:
    """Write one offline HTML file, with pictures of ``rows``, which may be a sample of the data."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a label in a script with no font
        embedding, (ax,) = panels(
            1, 1, (5.6, 5.6 if len(model.net_.shape) > 1 else 2), (0.1, 0.65, 2.4, 0.4)
        )
        plot_embedding(model, rows, labels, ax, spread=0.3)
        views, axes = panels(3, 3, (3.1, 3.1), (0.55, 0.65, 0.1, 0.4))
        plot_u_matrix(model, axes[0])
        plot_hits(model, rows, axes[1])
        plot_net(
            model.net_, model.centroids_ / model.scale_, np.asarray(rows) / model.scale_, axes[2]
        )
        axes[2].set(xticks=[], yticks=[])

        spreads = np.nanstd(model.centroids_, axis=0) / model.scale_
        columns = np.sort(np.argsort(-spreads, kind="stable")[:_MOST_PLANES]).tolist()
        planes, axes = panels(len(columns), 6, (1.6, 1.6), (0.15, 0.5, 0.15, 0.35))
        for column, ax in zip(columns, axes, strict=True):
            plot_component(model, column, ax).title.set_fontsize(9)
        which = "each column" if len(columns) == len(spreads) else "the columns that vary most"
        sections: dict[str, Sequence[Block]] = {
            "Embedding": [
                Picture(
                    png_bytes(embedding),
                    f"{len(rows):,} rows at their places, spread a little so that all show.",
                )
            ],
            "The net": [
                Picture(png_bytes(views), "Dark ridges in the U-matrix are gaps between clusters."),
                Picture(png_bytes(planes), f"The value of {which} over the net."),
            ],
            "Fit": [Rows(["", "Value"], list(figures.items()))],
            "How the table was read": notes,
        }
    write_page(path, "Elastic net model", lead, sections)
