from .cortex_page import write_cortex_report
from .figures import save_figure
from .films import write_development_film
from .maps import maps_figure, plot_contours, plot_map
from .models import plot_component, plot_embedding, plot_hits, plot_u_matrix
from .nets import plot_history, plot_net
from .retinotopy import plot_field_sign, plot_magnification, plot_retinotopy
from .stencils import plot_coefficients, plot_evenised, plot_spectrum
from .tours import plot_tours

__all__ = [
    "maps_figure",
    "plot_coefficients",
    "plot_component",
    "plot_contours",
    "plot_embedding",
    "plot_evenised",
    "plot_field_sign",
    "plot_history",
    "plot_hits",
    "plot_magnification",
    "plot_map",
    "plot_net",
    "plot_retinotopy",
    "plot_spectrum",
    "plot_tours",
    "plot_u_matrix",
    "save_figure",
    "write_cortex_report",
    "write_development_film",
]
