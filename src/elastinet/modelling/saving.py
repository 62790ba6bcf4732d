"""A fitted estimator's saved form."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from elastinet._base.archive import Archive, open_archive, section, with_prefix, write_archive
from elastinet._base.checks import finite_array, positive
from elastinet._base.types import FilePath
from elastinet.annealing.history import History
from elastinet.modelling.density import Density
from elastinet.modelling.latent import Latent
from elastinet.modelling.training import Fit, Past
from elastinet.nets.storage import net_from_arrays, net_to_arrays

FORMAT_VERSION = 1


def save_model(
    path: FilePath, fit: Fit, params: Mapping[str, Any], extras: Mapping[str, Any]
) -> None:
    """Write the fit, the constructor's ``params``, and other fitted attributes as ``extras``."""
    density = fit.density
    arrays = {name: getattr(density, name) for name in ("centroids", "mixing", "scale")}
    arrays |= {"latent": density.latent.coordinates}
    arrays |= {"past_points": fit.past.points, "past_weights": fit.past.weights}
    arrays |= with_prefix("history", fit.history.to_dict())
    arrays |= with_prefix("net", net_to_arrays(density.latent.net))
    plain = {**params, "net": params["net"] is not None}
    if not isinstance(plain["init"], str):
        arrays["init"], plain["init"] = np.asarray(plain["init"], dtype=float), None
    if isinstance(plain["random_state"], np.random.RandomState | np.random.Generator):
        plain["random_state"] = None
    settings = {
        "params": plain,
        "extras": extras,
        "sigma": density.sigma,
        "beta": fit.beta,
        "converged": fit.converged,
        "past_scatter": fit.past.scatter,
        "past_rows": fit.past.rows,
    }
    write_archive(path, Archive("model", FORMAT_VERSION, settings, arrays))


def load_model(path: FilePath) -> tuple[Fit, dict[str, Any], dict[str, Any]]:
    """The inverse of :func:`save_model`."""
    with open_archive(path, "model", FORMAT_VERSION) as archive:
        arrays, settings = archive.arrays, archive.settings
        net = net_from_arrays(section("net", arrays))
        scale = finite_array(arrays["scale"], f"The scale in {path}", (None,))
        density = Density(
            Latent(net, arrays["latent"]),
            arrays["centroids"].reshape(net.size, len(scale)),
            arrays["mixing"].reshape(net.size),
            positive(settings["sigma"], f"The sigma in {path}"),
            scale,
        )
        past = Past(
            arrays["past_points"],
            arrays["past_weights"],
            settings["past_scatter"],
            settings["past_rows"],
        )
        history = History.from_dict(section("history", arrays))
        params = {k: tuple(v) if isinstance(v, list) else v for k, v in settings["params"].items()}
        params |= {"net": net if params["net"] else None, "init": params["init"] or arrays["init"]}
        fit = Fit(density, settings["beta"], history, settings["converged"], past)
        return fit, params, settings["extras"]
