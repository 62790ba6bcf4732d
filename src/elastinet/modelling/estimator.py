"""The scikit-learn estimator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from elastinet._base.checks import finite_array, one_of, positive, whole
from elastinet._base.errors import InputError
from elastinet._base.limits import require_memory
from elastinet._base.types import FilePath, Floats
from elastinet.annealing.loop import Annealer
from elastinet.annealing.problem import checked_centroids, require_net
from elastinet.modelling.density import Density
from elastinet.modelling.latent import Latent
from elastinet.modelling.saving import load_model, save_model
from elastinet.modelling.training import Fit, Settings, held_out_scores, train
from elastinet.nets import Net
from elastinet.points.kinds import as_source
from elastinet.points.sets import Chunked, ProductSet
from elastinet.points.sources import LocalSource, Source, is_dask
from elastinet.points.survey import survey
from elastinet.stencils.families import of_order


class GeneralisedElasticNet(TransformerMixin, BaseEstimator):
    """A density model that also maps data to a curve, a sheet or any other net.

    NaN stands for a missing value, and is marginalised. Besides arrays and data frames, ``X`` may
    be :class:`Chunked`, or a Dask array or data frame, for which results by row are lazy too.

    Parameters
    ----------
    shape : int or tuple of int
    order : float
        Of the differences in the tension: 1 resists stretching, and 2 resists bending.
    periodic : bool, or one for each axis
    net : Net
        Any other net, in place of ``shape``, ``order`` and ``periodic``.
    stiffness : float or "cv"
        A factor on the tension that suits most data. "cv" tries 1/8 to 8 on held-out rows.
    init : "pca", "random" or (M, D) array
    sigma : float
        Anneal down to this width, in place of learning it.
    sigma_prior : (sigma, rows)
        Learn the width as if that many more rows had that width.
    learn_mixing : bool
        Learn the mixing proportions, which are otherwise equal.
    standardise : bool
        Divide each column by its standard deviation, inside the model.
    embedding : {"mean", "mode"}
        Of the posterior, for :meth:`transform`.
    cooling : float
        The ratio of each sigma to the last, until it meets its EM estimate.
    max_iter : int
    tol : float
        Stop once sigma changes by less than this share for three steps running.
    subsample : int or None
        On large data, anneal on this many rows for each centroid, then take five full passes.
    random_state : int, RandomState or None

    Attributes
    ----------
    centroids_ : (M, D) array
        In the data's units; NaN in masked rows.
    sigma_, scale_ : float, (D,) array
        Each Gaussian's standard deviations are ``sigma_ * scale_``.
    mixing_ : (M,) array
    latent_ : (M, L) array
        Each centroid's place in the embedding.
    net_, beta_, stiffness_, history_, n_iter_, converged_
    cv_scores_ : dict
        With ``stiffness="cv"``, the held-out score of each stiffness.
    """

    def __init__(
        self,
        shape: int | Sequence[int] = (20, 20),
        *,
        order: float = 1,
        periodic: bool | Sequence[bool] = False,
        net: Net | None = None,
        stiffness: float | str = 1.0,
        init: ArrayLike | str = "pca",
        sigma: float | None = None,
        sigma_prior: tuple[float, float] | None = None,
        learn_mixing: bool = False,
        standardise: bool = False,
        embedding: str = "mean",
        cooling: float = 0.97,
        max_iter: int = 300,
        tol: float = 3e-4,
        subsample: int | None = 50,
        random_state: Any = 0,
    ) -> None:
        self.shape = shape
        self.order = order
        self.periodic = periodic
        self.net = net
        self.stiffness = stiffness
        self.init = init
        self.sigma = sigma
        self.sigma_prior = sigma_prior
        self.learn_mixing = learn_mixing
        self.standardise = standardise
        self.embedding = embedding
        self.cooling = cooling
        self.max_iter = max_iter
        self.tol = tol
        self.subsample = subsample
        self.random_state = random_state

    def fit(
        self,
        X: Any,
        y: Any = None,
        sample_weight: Any = None,
        *,
        callback: Callable[[Annealer], object] | None = None,
        checkpoint: FilePath | None = None,
        resume: bool = False,
    ) -> Self:
        """Fit the net. ``callback``, ``checkpoint`` and ``resume`` are as for :func:`anneal`."""
        settings, source = self._settings(), self._source(X, reset=True).weighted(sample_weight)
        net = self.net or Net.grid(self.shape, of_order(self.order), self.periodic)
        require_net(net)
        latent, scale, init = Latent.of(net), np.ones(source.shape[1]), self.init
        if self.standardise:
            data = survey(source, missing=True)
            spread = np.sqrt(data.variances)
            scale = np.where(spread > 1e-14 * np.abs(data.mean), spread, 1)
        if not isinstance(init, str):
            init = checked_centroids(init, net, len(scale), "init")
        self.cv_scores_: dict[float, float] = {}
        if self.stiffness == "cv":
            if source.shape[0] < 5:
                raise InputError("stiffness='cv' needs five rows or more. Give it a number.")
            self.cv_scores_ = held_out_scores(source, latent, scale, settings, init)
            settings = replace(
                settings, stiffness=max(self.cv_scores_, key=self.cv_scores_.__getitem__)
            )
        self.stiffness_ = settings.stiffness
        options: dict[str, Any] = {"callback": callback, "checkpoint": checkpoint, "resume": resume}
        return self._adopt(train(source, latent, scale, settings, init, **options))

    def partial_fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Fit to one more chunk of rows, together with a summary of all the earlier ones.

        The first chunk fixes the standardisation and a stiffness chosen by "cv".
        """
        if not hasattr(self, "centroids_"):
            return self.fit(X, sample_weight=sample_weight)
        source = self._source(np.asarray(X) if is_dask(X) else X).weighted(sample_weight)
        settings, density = replace(self._settings(), stiffness=self.stiffness_), self._density
        init = np.nan_to_num(density.centroids)
        return self._adopt(
            train(source, density.latent, density.scale, settings, init, before=self._fit)
        )

    def transform(self, X: Any) -> Any:
        """Each row's place in the net: on a grid, from 0 to its length less one on each axis."""
        embedding = one_of(self.embedding, ("mean", "mode"), "embedding")
        return self._by_row(partial(self._density.embed, embedding=embedding), X)

    def inverse_transform(self, X: ArrayLike) -> Floats:
        """The points in data space at these places in the net, interpolated between centroids."""
        latent = self._density.latent
        places = finite_array(X, "X", (None, latent.coordinates.shape[1]))
        return latent.interpolate(self.centroids_, places)

    def predict(self, X: Any) -> Any:
        """The number of each row's most probable centroid."""
        return self._by_row(self._density.mode, X)

    def predict_proba(self, X: Any) -> Any:
        """The N x M responsibilities."""
        density = self._density
        if not is_dask(X):
            size = 16 * self._source(X).shape[0] * len(density.mixing)
            require_memory(size, "The matrix of responsibilities", "Pass the rows in chunks.")
        return self._by_row(density.responsibilities, X)

    def score_samples(self, X: Any) -> Any:
        """Each row's log density, in the data's own units."""
        return self._by_row(self._density.log_density, X)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean log-likelihood."""
        return self._density.mean_log_density(self._source(X).weighted(sample_weight))

    def impute(self, X: Any) -> Any:
        """The rows, with each NaN replaced by its expectation given the row's other values."""
        return self._by_row(self._density.impute, X)

    def sample(self, n_samples: int = 1, random_state: Any = None) -> tuple[Floats, Any]:
        """Draw rows, and give the centroid of each. The seed is the estimator's by default."""
        density, count = self._density, whole(n_samples, "n_samples")
        require_memory(24 * count * len(density.scale), "The sample", "Draw fewer rows.")
        rng = np.random.default_rng(
            _seed(self.random_state if random_state is None else random_state)
        )
        chosen = rng.choice(len(density.mixing), count, p=density.mixing)
        noise = rng.standard_normal((count, len(density.scale))) * density.sigma * density.scale
        return density.centroids[chosen] + noise, chosen

    def quantisation_error(self, X: Any) -> float:
        """The mean distance from a row to its nearest centroid, after any standardisation."""
        return float(self._by_row(self._density.errors, X)[:, 0].mean())

    def topographic_error(self, X: Any) -> float:
        """The share of rows whose two nearest centroids are not neighbours, even diagonally."""
        return float(self._by_row(self._density.errors, X)[:, 1].mean())

    def u_matrix(self) -> Floats:
        """Each centroid's mean distance to its neighbours, in the net's shape; NaN with none."""
        density, net = self._density, self.net_
        lengths = np.linalg.norm(
            np.subtract(*density.centroids[net.edges.T]) / density.scale, axis=1
        )
        totals = np.bincount(net.edges.ravel(), np.repeat(lengths, 2), net.size)
        counts = np.bincount(net.edges.ravel(), minlength=net.size)
        return (totals / np.where(counts, counts, np.nan)).reshape(net.shape)

    def hits(self, X: Any) -> Any:
        """How many rows each centroid is the most probable for, in the net's shape."""
        return np.bincount(np.asarray(self.predict(X)), minlength=self.net_.size).reshape(
            self.net_.shape
        )

    def get_feature_names_out(self, input_features: Sequence[str] | None = None) -> Any:
        """The names of the embedding's columns: latent1, latent2 and so on."""
        count = self._density.latent.coordinates.shape[1]
        if input_features is not None:
            known = getattr(self, "feature_names_in_", input_features)
            if not np.array_equal(known, input_features):
                raise InputError("input_features is not equal to feature_names_in_")
            if len(known) != self.n_features_in_:
                raise InputError(
                    f"input_features should have length equal to {self.n_features_in_}"
                )
        return np.array([f"latent{axis + 1}" for axis in range(count)], dtype=object)

    def save(self, path: FilePath) -> None:
        """Write the fitted model as one ``.npz`` file, atomically and with no pickle."""
        check_is_fitted(self)
        extras = {
            "stiffness": self.stiffness_,
            "cv_scores": list(self.cv_scores_.items()),
            "columns": list(getattr(self, "feature_names_in_", [])),
        }
        save_model(path, self._fit, self.get_params(deep=False), extras)

    @classmethod
    def load(cls, path: FilePath) -> Self:
        """Open a file written by :meth:`save` or by ``elastinet fit``."""
        fit, params, extras = load_model(path)
        model = cls(**params)._adopt(fit)
        model.stiffness_, model.cv_scores_ = extras["stiffness"], dict(extras["cv_scores"])
        model.n_features_in_ = len(fit.density.scale)
        if extras["columns"]:
            model.feature_names_in_ = np.array(extras["columns"], dtype=object)
        return model

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "centroids_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    @property
    def _density(self) -> Density:
        check_is_fitted(self)
        return self._fit.density

    def _adopt(self, fit: Fit) -> Self:
        self._fit, density = fit, fit.density
        self.centroids_, self.sigma_, self.scale_ = density.centroids, density.sigma, density.scale
        self.mixing_, self.latent_, self.net_ = (
            density.mixing,
            density.latent.coordinates,
            density.latent.net,
        )
        self.beta_, self.history_, self.converged_ = fit.beta, fit.history, fit.converged
        self.n_iter_ = len(fit.history)
        return self

    def _settings(self) -> Settings:
        one_of(self.embedding, ("mean", "mode"), "embedding")
        if positive(self.cooling, "cooling") >= 1:
            raise InputError(f"cooling must be below 1, so that sigma falls; not {self.cooling}.")
        prior = None
        if self.sigma_prior is not None:
            width, rows = finite_array(self.sigma_prior, "sigma_prior (sigma, rows)", (2,))
            prior = positive(width, "The prior's sigma"), positive(rows, "The prior's rows")
        return Settings(
            sigma=None if self.sigma is None else positive(self.sigma, "sigma"),
            sigma_prior=prior,
            learn_mixing=bool(self.learn_mixing),
            cooling=float(self.cooling),
            max_iter=whole(self.max_iter, "max_iter"),
            tol=positive(self.tol, "tol", or_zero=True),
            subsample=None if self.subsample is None else whole(self.subsample, "subsample"),
            seed=_seed(self.random_state),
            stiffness=1.0
            if self.stiffness == "cv"
            else positive(self.stiffness, "stiffness, if not 'cv',", or_zero=True),
        )

    def _source(self, X: Any, *, reset: bool = False) -> Source:
        if not (is_dask(X) or isinstance(X, Chunked | ProductSet)):
            return LocalSource(
                validate_data(self, X, reset=reset, dtype="numeric", ensure_all_finite="allow-nan")
            )
        import pandas as pd

        source, names = as_source(X), getattr(X, "columns", None)
        stand_in = pd.DataFrame(np.zeros((1, source.shape[1])), columns=names)
        validate_data(self, stand_in, reset=reset, skip_check_array=True)
        return source

    def _by_row(self, function: Callable[[Floats], Any], X: Any) -> Any:
        return self._source(X).map_rows(function)


def _seed(random_state: Any) -> int:
    if random_state is None or isinstance(
        random_state, np.random.RandomState | np.random.Generator
    ):
        return int.from_bytes((random_state or np.random.default_rng()).bytes(4), "little")
    return whole(random_state, "random_state", least=0)
