"""A net as plain arrays, for saved files."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
from scipy import sparse

from elastinet._base.archive import section, with_prefix
from elastinet._base.types import AnyArray
from elastinet.nets.lattice import Lattice
from elastinet.nets.modes import Modes
from elastinet.nets.net import Net
from elastinet.nets.tension import MatrixTension, SpectralTension, Tension

_Arrays: TypeAlias = dict[str, AnyArray]


def net_to_arrays(net: Net) -> _Arrays:
    """Everything that :func:`net_from_arrays` needs."""
    arrays = {
        "shape": np.array(net.shape),
        "periodic": np.array(net.periodic),
        "mask": net.mask,
        "edges": net.edges,
        "anchors": net.anchors,
        "anchor_positions": net.anchor_positions,
        "parts": np.array([part.indices(net.size)[:2] for part in net.parts]),
    }
    if net.coordinates is not None:
        arrays["coordinates"] = net.coordinates
    if net.tethers is not None:
        arrays["tether_centroids"] = net.tethers.centroids
        arrays["tether_positions"] = net.tethers.positions
        arrays["tether_strengths"] = net.tethers.strengths
    if net.modes is not None:
        arrays |= with_prefix("modes", _modes_to_arrays(net.modes))
    return arrays | _tension_to_arrays(net.operator)


def net_from_arrays(arrays: Mapping[str, AnyArray]) -> Net:
    """Rebuild a net. Arrays that do not fit together raise ``ValueError`` or ``KeyError``."""
    lattice = Lattice.checked(arrays["shape"].tolist(), arrays["periodic"].tolist(), arrays["mask"])
    modes = section("modes", arrays)
    net = Net(
        shape=lattice.shape,
        periodic=lattice.periodic,
        mask=lattice.mask,
        edges=arrays["edges"],
        coordinates=arrays.get("coordinates"),
        parts=tuple(slice(start, stop) for start, stop in arrays["parts"].tolist()),
        operator=_tension_from_arrays(arrays, lattice),
        modes=_modes_from_arrays(modes, lattice) if modes else None,
    )
    if tethers := section("tether", arrays):
        net = net.tethered(tethers["centroids"], tethers["positions"], tethers["strengths"])
    return net.anchored(arrays["anchors"], arrays["anchor_positions"])


def _tension_to_arrays(tension: Tension) -> _Arrays:
    if isinstance(tension, MatrixTension):
        matrix = tension.matrix
        stored = {"data": matrix.data, "indices": matrix.indices, "indptr": matrix.indptr}
        return with_prefix("tension", stored)
    arrays = with_prefix("spectral", _modes_to_arrays(tension.modes))
    if tension.rows is not None:
        arrays["rows"] = tension.rows
    return arrays


def _tension_from_arrays(arrays: Mapping[str, AnyArray], lattice: Lattice) -> Tension:
    if parts := section("tension", arrays):
        stored = (parts["data"], parts["indices"], parts["indptr"])
        matrix = sparse.csr_array(stored, shape=(lattice.size, lattice.size))
        matrix.check_format()
        return MatrixTension(matrix)
    modes = _modes_from_arrays(section("spectral", arrays), lattice)
    return SpectralTension(modes, lattice.mask, arrays.get("rows"))


def _modes_to_arrays(modes: Modes) -> _Arrays:
    bases = {f"basis{axis}": np.asarray(basis) for axis, basis in enumerate(modes.bases)}
    return bases | {"eigenvalues": modes.eigenvalues, "exact": np.array(modes.exact)}


def _modes_from_arrays(arrays: _Arrays, lattice: Lattice) -> Modes:
    bases = []
    for axis in range(len(lattice.shape)):
        basis = arrays[f"basis{axis}"]
        is_name = basis.ndim == 0
        bases.append(basis.item() if is_name else basis)
    return Modes(tuple(bases), arrays["eigenvalues"].reshape(lattice.shape), bool(arrays["exact"]))
