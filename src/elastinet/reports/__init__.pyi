from .cortex_page import write_cortex_report
from .figures import save_figure
from .films import write_development_film
from .maps import maps_figure, plot_contours, plot_map
from .model_page import write_model_report
from .models import plot_component, plot_embedding, plot_hits, plot_u_matrix
from .nets import plot_history, plot_net
from .retinotopy import plot_field_sign, plot_magnification, plot_retinotopy
from .sheets import contact_sheets
from .stencils import plot_coefficients, plot_evenised, plot_spectrum, stencil_figure
from .sweep_page import write_sweep
from .sweep_plots import plot_sweep
from .tours import plot_tours, tours_figure, write_tour_film

__all__ = [
    "contact_sheets",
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
    "plot_sweep",
    "plot_tours",
    "plot_u_matrix",
    "save_figure",
    "stencil_figure",
    "tours_figure",
    "write_cortex_report",
    "write_development_film",
    "write_model_report",
    "write_sweep",
    "write_tour_film",
]
