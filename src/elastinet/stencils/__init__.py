"""Finite differences and their spectra."""

from elastinet.stencils.algebra import combine, combine_power, same_tension
from elastinet.stencils.base import BaseStencil
from elastinet.stencils.description import Description, describe
from elastinet.stencils.design import for_derivative, gaussian_derivative
from elastinet.stencils.even import even_row, even_row_of_circulant, evenised_limit
from elastinet.stencils.families import backward, central, forward, hybrid
from elastinet.stencils.fitting import closest_sparse
from elastinet.stencils.galleries import gallery
from elastinet.stencils.parsing import StencilLike, as_stencil, parse
from elastinet.stencils.power import PowerStencil, StencilSum, fractional, from_power
from elastinet.stencils.predictions import cutoff_frequency, similar_beta, tension_by_frequency
from elastinet.stencils.stencil import Stencil

__all__ = [
    "BaseStencil",
    "Description",
    "PowerStencil",
    "Stencil",
    "StencilLike",
    "StencilSum",
    "as_stencil",
    "backward",
    "central",
    "closest_sparse",
    "combine",
    "combine_power",
    "cutoff_frequency",
    "describe",
    "even_row",
    "even_row_of_circulant",
    "evenised_limit",
    "for_derivative",
    "forward",
    "fractional",
    "from_power",
    "gallery",
    "gaussian_derivative",
    "hybrid",
    "parse",
    "same_tension",
    "similar_beta",
    "tension_by_frequency",
]
