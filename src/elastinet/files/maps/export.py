"""Exporting a run for MATLAB."""

import json

import numpy as np

from elastinet._base.atomic import atomic_file
from elastinet._base.types import FilePath, Ints
from elastinet.annealing.run import Run
from elastinet.cortex.measures.maps import Maps, is_hexagonal
from elastinet.nets import Net
from elastinet.nets.tension import MatrixTension


def export_mat(run: Run, path: FilePath) -> None:
    """Write a run as a version 5 ``.mat`` file, for MATLAB or Octave.

    Whatever has a row for each centroid is in MATLAB's column order, so that
    ``reshape(centroids(:, d), shape)`` is a map; and centroids are numbered from one. The manual's
    page on measures lists the variables.

    Parameters
    ----------
    run : Run
        Any run. That of an experiment also gets an array for each map, complex if it is circular.
    path : str or path
        The file to write.
    """
    from scipy.io import savemat

    net = run.net
    order = np.arange(net.size).reshape(net.shape).ravel(order="F")
    history = run.history.to_dict()
    variables: dict[str, object] = {
        "centroids": run.centroids[order],
        "init": run.init[order],
        "beta": np.asarray(run.beta, dtype=float),
        "history": {name: values for name, values in history.items() if values.dtype.kind != "U"},
        "settings": json.dumps({**run.settings, **run.metadata}),
        **_net_variables(net, order),
    }
    if run.mixing is not None:
        variables["mixing"] = run.mixing[order]
    if "space" in run.metadata:
        maps = Maps.from_run(run)
        if is_hexagonal(run):
            # The maps have been resampled, and whoever reads them expects `mask` to fit them.
            variables["centroid_mask"] = variables["mask"]
            variables["mask"] = maps.mask
        variables["retinotopy"] = maps.retinotopy
        variables["field_periods"] = [period or 0.0 for period in maps.field_periods]
        for name, field in maps.fields.items():
            variables[f"map_{name}" if name in variables else name] = field
    with atomic_file(path) as file:
        savemat(file, variables, oned_as="column", long_field_names=True)


def _net_variables(net: Net, order: Ints) -> dict[str, object]:
    # MATLAB has no array with one axis, so a line of centroids is a column.
    shape = net.shape if len(net.shape) > 1 else (net.size, 1)
    numbers = np.argsort(order) + 1.0
    variables: dict[str, object] = {
        "shape": np.array([shape], dtype=float),
        "periodic": np.array([net.periodic]),
        "mask": net.mask.reshape(net.shape),
    }
    if isinstance(net.operator, MatrixTension):
        variables["S"] = net.tension[order][:, order]
    if net.anchors.size:
        variables["anchors"] = numbers[net.anchors]
    if net.tethers is not None:
        variables["tethers"] = {
            "centroids": numbers[net.tethers.centroids],
            "positions": net.tethers.positions,
            "strengths": net.tethers.strengths,
        }
    return variables
