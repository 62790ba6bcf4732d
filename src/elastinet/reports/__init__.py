"""Plots that take and return Matplotlib axes, and the HTML reports."""

from typing import TYPE_CHECKING

from elastinet._base.lazy import lazy_exports

if TYPE_CHECKING:
    from elastinet.reports.cortex_page import write_cortex_report
    from elastinet.reports.maps import plot_contours, plot_map, plot_retinotopy
    from elastinet.reports.models import (
        plot_component,
        plot_embedding,
        plot_hits,
        plot_u_matrix,
    )
    from elastinet.reports.nets import plot_history, plot_net
    from elastinet.reports.stencils import plot_coefficients, plot_evenised, plot_spectrum
    from elastinet.reports.tours import plot_tours
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "cortex_page": ["write_cortex_report"],
            "maps": ["plot_contours", "plot_map", "plot_retinotopy"],
            "models": ["plot_component", "plot_embedding", "plot_hits", "plot_u_matrix"],
            "nets": ["plot_history", "plot_net"],
            "stencils": ["plot_coefficients", "plot_evenised", "plot_spectrum"],
            "tours": ["plot_tours"],
        },
    )

__all__ = [
    "plot_coefficients",
    "plot_component",
    "plot_contours",
    "plot_embedding",
    "plot_evenised",
    "plot_history",
    "plot_hits",
    "plot_map",
    "plot_net",
    "plot_retinotopy",
    "plot_spectrum",
    "plot_tours",
    "plot_u_matrix",
    "write_cortex_report",
]
