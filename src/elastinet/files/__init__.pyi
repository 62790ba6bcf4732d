from .cities.reading import read_cities
from .cities.tour_files import read_tour, write_tour
from .cities.tsplib import read_tsplib
from .experiments import read_experiment, read_sweep
from .maps.export import export_mat
from .maps.reading import read_maps
from .tables.columns import Table
from .tables.reading import read_table, stream

__all__ = [
    "Table",
    "export_mat",
    "read_cities",
    "read_experiment",
    "read_maps",
    "read_sweep",
    "read_table",
    "read_tour",
    "read_tsplib",
    "stream",
    "write_tour",
]
