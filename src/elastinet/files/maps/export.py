"""Exporting a run for MATLAB."""

import json
from typing import Any

import numpy as np

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath
from elastinet.annealing.run import Run
from elastinet.cortex.measures.maps import Maps
from elastinet.nets.tension import MatrixTension


def export_mat(run: Run, path: FilePath) -> None:
    """Write a run as a version 5 ``.mat`` file.

    ``centroids`` and ``S`` are in MATLAB's column order, so ``reshape(centroids(:, d), shape)``
    is a map. A cortical run also gets an array for each feature, complex if it is circular.
    """
    from scipy.io import savemat

    net = run.net
    order = np.arange(net.size).reshape(net.shape).ravel(order="F")
    content: dict[str, Any] = {
        "centroids": run.centroids[order],
        "shape": np.array([net.shape if len(net.shape) > 1 else (net.size, 1)], dtype=float),
        "mask": net.mask.reshape(net.shape),
        "beta": np.asarray(run.beta, dtype=float),
        "history": {k: v for k, v in run.history.to_dict().items() if v.dtype.kind != "U"},
        "settings": json.dumps(run.settings | run.metadata),
    }
    if isinstance(net.operator, MatrixTension):
        content["S"] = net.tension[order][:, order]
    if "space" in run.metadata:
        maps = Maps.from_run(run)
        content |= {f"map_{k}" if k in content else k: v for k, v in maps.fields.items()}
        content["retinotopy"] = maps.retinotopy
    with atomic_file(path) as file:
        savemat(file, content, oned_as="column", long_field_names=True)
