from .cities.reading import read_cities
from .cities.tour_files import read_tour, write_tour
from .cities.tsplib import read_tsplib
from .embeddings.summary import ClusterProfile, OddRow, TableSummary, summarise_table
from .embeddings.writing import write_centroids, write_embedding, write_imputed, write_profiles
from .experiments import read_experiment, read_sweep
from .maps.export import export_mat
from .maps.reading import read_maps
from .tables.columns import Table
from .tables.reading import read_table, stream
from .tables.selection import Selection, match_columns, select_columns

__all__ = [
    "ClusterProfile",
    "OddRow",
    "Selection",
    "Table",
    "TableSummary",
    "export_mat",
    "match_columns",
    "read_cities",
    "read_experiment",
    "read_maps",
    "read_sweep",
    "read_table",
    "read_tour",
    "read_tsplib",
    "select_columns",
    "stream",
    "summarise_table",
    "write_centroids",
    "write_embedding",
    "write_imputed",
    "write_profiles",
    "write_tour",
]
