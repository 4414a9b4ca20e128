"""An estimator for scikit-learn, which must be installed to import this module."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, MultiOutputMixin, RegressorMixin  # type: ignore[import-untyped]
from sklearn.utils.validation import check_is_fitted, validate_data  # type: ignore[import-untyped]

from ._checks import Floats, warn
from ._spline import Spline

__all__ = ["ThinPlateRegressor"]


class ThinPlateRegressor(MultiOutputMixin, RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """A `Spline` as a regressor. Repeated rows are averaged.

    Features that are constant or collinear among the samples do not stop the fit: it is made in the space that the
    samples span, and a query is taken at its nearest place there.

    Parameters
    ----------
    smoothing, kernel, degree, sphere, anisotropy
        As for `Spline`.
    covariates : list of int, optional
        The columns of `X` that enter linearly. The others are the coordinates.

    Attributes
    ----------
    spline_ : Spline
    """

    def __init__(
        self,
        smoothing: float | Literal["auto", "each"] = 0.0,
        *,
        kernel: str | None = None,
        degree: int | None = None,
        covariates: list[int] | None = None,
        sphere: bool = False,
        anisotropy: ArrayLike | None = None,
    ) -> None:
        self.smoothing, self.kernel, self.degree = smoothing, kernel, degree
        self.covariates, self.sphere, self.anisotropy = covariates, sphere, anisotropy

    def fit(self, X: ArrayLike, y: ArrayLike) -> "ThinPlateRegressor":
        """Fits the spline to samples of shape (n, features)."""
        samples, values = validate_data(self, X, y, dtype=np.float64, multi_output=True, ensure_min_samples=2)
        self._span = None
        sites, covariates = self._split(samples)
        if not self.sphere and self.anisotropy is None:
            _, sizes, axes = np.linalg.svd(sites - sites.mean(axis=0), full_matrices=False)
            # The margin is for rounding in the coordinates, and leaves axes of unlike units to the engine's advice.
            rank = max(1, np.count_nonzero(sizes > 1e-13 * np.linalg.norm(sites)))
            self._span = axes[:rank].T if rank < sites.shape[1] else None
        options = {name: own for name, own in self.get_params().items() if name != "covariates"}
        sites = self._split(samples)[0]
        # With so few samples the fit is nearly the plane through them, and cross-validation has nothing to choose by.
        if isinstance(self.smoothing, str) and len(sites) < samples.shape[1] + 3:
            warn([f"{len(sites)} samples are too few to choose a smoothing by, so they are interpolated"])
            options["smoothing"] = 0.0
        self.spline_ = Spline(sites, values, covariates=covariates, duplicates="mean", **options)
        return self

    def predict(self, X: ArrayLike, return_std: bool = False) -> Any:
        """The values at samples, and with `return_std` also their standard errors."""
        check_is_fitted(self)
        sites, covariates = self._split(validate_data(self, X, dtype=np.float64, reset=False))
        values = self.spline_(sites, covariates=covariates, tolerance=1e-7)
        return (values, self.spline_.standard_error(sites, covariates=covariates)) if return_std else values

    def _split(self, samples: Floats) -> tuple[Floats, dict[str, Floats] | None]:
        linear = [] if self.covariates is None else [*self.covariates]
        sites = np.delete(samples, linear, axis=1)
        covariates = {f"X[:, {own}]": samples[:, own] for own in linear}
        return (sites if self._span is None else sites @ self._span), covariates or None
