"""Tables, TSPLIB instances, maps and experiments on disk."""

from typing import TYPE_CHECKING

from elastinet._base.lazy import lazy_exports

if TYPE_CHECKING:
    from elastinet.files.config import read_experiment, read_sweep
    from elastinet.files.maps import read_maps
    from elastinet.files.matlab import export_mat
    from elastinet.files.table import Table
    from elastinet.files.tables import read_table, stream
    from elastinet.files.tsplib import read_tour, read_tsplib, write_tour
else:
    __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "config": ["read_experiment", "read_sweep"],
            "maps": ["read_maps"],
            "matlab": ["export_mat"],
            "table": ["Table"],
            "tables": ["read_table", "stream"],
            "tsplib": ["read_tour", "read_tsplib", "write_tour"],
        },
    )

__all__ = [
    "Table",
    "export_mat",
    "read_experiment",
    "read_maps",
    "read_sweep",
    "read_table",
    "read_tour",
    "read_tsplib",
    "stream",
    "write_tour",
]
