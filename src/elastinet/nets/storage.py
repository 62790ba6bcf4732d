"""A net as plain arrays, for saved files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from elastinet._base.archive import section, with_prefix
from elastinet.nets.lattice import Lattice
from elastinet.nets.modes import Modes
from elastinet.nets.net import Net
from elastinet.nets.tension import MatrixTension, SpectralTension, Tension

_Arrays = dict[str, NDArray[Any]]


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
    if isinstance(net.operator, MatrixTension):
        parts = {name: getattr(net.tension, name) for name in ("data", "indices", "indptr")}
        return arrays | with_prefix("tension", parts)
    if net.operator.rows is not None:
        arrays["rows"] = net.operator.rows
    return arrays | with_prefix("spectral", _modes_to_arrays(net.operator.modes))


def net_from_arrays(arrays: Mapping[str, NDArray[Any]]) -> Net:
    """Rebuild a net. Arrays that do not fit together raise ``ValueError`` or ``KeyError``."""
    lattice = Lattice.checked(arrays["shape"], arrays["periodic"], arrays["mask"])
    operator: Tension
    if parts := section("tension", arrays):
        stored = (parts["data"], parts["indices"], parts["indptr"])
        operator = MatrixTension(sparse.csr_array(stored, shape=(lattice.size, lattice.size)))
        operator.matrix.check_format()
    else:
        spectral = _modes_from_arrays(section("spectral", arrays), lattice)
        operator = SpectralTension(spectral, lattice.mask, arrays.get("rows"))
    modes = section("modes", arrays)
    net = Net(
        **vars(lattice),
        edges=arrays["edges"],
        coordinates=arrays.get("coordinates"),
        parts=tuple(slice(*ends) for ends in arrays["parts"].tolist()),
        operator=operator,
        modes=_modes_from_arrays(modes, lattice) if modes else None,
    )
    if tethers := section("tether", arrays):
        net = net.tethered(tethers["centroids"], tethers["positions"], tethers["strengths"])
    return net.anchored(arrays["anchors"], arrays["anchor_positions"])


def _modes_to_arrays(modes: Modes) -> _Arrays:
    bases = {f"basis{axis}": np.asarray(basis) for axis, basis in enumerate(modes.bases)}
    return bases | {"eigenvalues": modes.eigenvalues, "exact": np.array(modes.exact)}


def _modes_from_arrays(arrays: _Arrays, lattice: Lattice) -> Modes:
    stored = [arrays[f"basis{axis}"] for axis in range(len(lattice.shape))]
    bases = tuple(basis if basis.ndim else basis.item() for basis in stored)
    return Modes(bases, arrays["eigenvalues"].reshape(lattice.shape), bool(arrays["exact"]))
