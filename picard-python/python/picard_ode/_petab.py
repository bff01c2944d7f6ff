"""Problems of estimation in PEtab's format."""

from __future__ import annotations

import math
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, real_array
from ._fits import Fits, Fitted
from ._inputs import items
from ._model import Model, checked_path
from ._names import listed
from ._native import Error
from ._options import Options
from ._outcome import warn
from ._search import FitOptions, split

if TYPE_CHECKING:
    import pandas as pd
    from typing_extensions import Unpack

Points: TypeAlias = "ArrayLike | Mapping[str, ArrayLike] | pd.DataFrame | None"


class Petab:
    """A problem of estimation in PEtab's format, as `load_petab` reads it.

    Its methods take the values of the estimated parameters, on the linear scale whatever their `parameterScale`. Those
    are an array with the `parameters` along its last axis, or a dict or a DataFrame by id, which leaves the others at
    their nominal values. All points are solved together. One that fails gives NaN, with a `RunWarning`.

    Attributes:
        parameters: The ids of the estimated parameters, in the order of their table.
        nominal: Their nominal values, which are the default.
        bounds: Their lower and upper bounds, by id.
        model: The model, with an output for each observable and noise.
    """

    def __init__(self, path: str | PathLike[str]) -> None:
        self._native, self._path = _native.Petab(checked_path(path)), Path(path).absolute()
        rows = self._native.parameters()
        self.parameters: list[str] = [name for name, _ in rows]
        self.nominal: Array = np.array([nominal for _, (nominal, _) in rows], dtype=np.float64)
        self.bounds: dict[str, tuple[float, float]] = {name: bounds for name, (_, bounds) in rows}
        self.model = Model._of(self._native.model())

    def _points(self, values: Any) -> Array:
        if values is None or hasattr(values, "items") and not hasattr(values, "dims"):
            columns = dict(zip(self.parameters, self.nominal, strict=True))
            for name, given in items(values):
                if name not in columns:
                    raise Error(f"`{name}` is not estimated; name one of {listed(self.parameters)}")
                columns[name] = real_array(name, given)
            try:
                return np.stack(np.broadcast_arrays(*columns.values()), -1) if columns else self.nominal
            except ValueError:
                raise Error("the shapes of the values do not broadcast; give as many of each") from None
        points = real_array("values", values)
        if points.shape[-1:] != self.nominal.shape:
            raise Error(
                f"the values have the shape {points.shape}, but {len(self.parameters)} parameters are estimated; "
                "give one for each along the last axis"
            )
        return points

    def _evaluate(self, values: Points, has_gradients: bool, options: Options) -> Array:
        """The log-likelihood, chi-square and any gradient, along a last axis."""
        points = self._points(values)
        shape, count = points.shape[:-1], points.shape[-1]
        flat, failure = self._native.evaluate(points.reshape(math.prod(shape), count), has_gradients, options)
        rows = flat.reshape(*shape, 2 + count * has_gradients)
        if failed := np.isnan(rows[..., 0]).sum():
            cause = failure or "failed, as a sigma or a prediction with logarithmic errors is not positive"
            warn(f"{failed} of {math.prod(shape)} points give NaN. One has {cause}", level=4)
        return rows

    def log_likelihood(self, values: Points = None, **options: Unpack[Options]) -> Any:
        """The log-likelihood at one point, or at each. Priors have no part in it."""
        return self._evaluate(values, False, options)[..., 0][()]

    def chi_square(self, values: Points = None, **options: Unpack[Options]) -> Any:
        """The sum of the squares of the residuals, in sigmas."""
        return self._evaluate(values, False, options)[..., 1][()]

    def gradient(self, values: Points = None, **options: Unpack[Options]) -> Array:
        """The derivative of the log-likelihood by each of the `parameters`, along a last axis."""
        return self._evaluate(values, True, options)[..., 2:]

    def log_likelihood_and_gradient(self, values: Points = None, **options: Unpack[Options]) -> tuple[Any, Array]:
        """Both, from the same runs."""
        rows = self._evaluate(values, True, options)
        return rows[..., 0][()], rows[..., 2:]

    def simulate(self, values: Points = None, **options: Unpack[Options]) -> Array:
        """The model's value for each row of the measurements, at one point."""
        point = self._points(values)
        if point.ndim != 1:
            raise Error(f"the values have the shape {point.shape}; simulate one point at a time")
        return self._native.simulate(point.tolist(), options)

    def fit(self, **options: Unpack[FitOptions]) -> Fitted:
        """Fits the parameters within their bounds, with their priors. The first start is the nominal values.

        Warns:
            RunWarning: If the fit has not converged.
        """
        search, own = split(self.model._names, False, options)
        fitted = Fits(self.model, self._native.fit(search, own), (), own)[0]
        if not fitted.success:
            warn(fitted.message)
        return fitted

    def __repr__(self) -> str:
        return f"<Petab of {self.model.name}, estimating {listed(self.parameters)}>"

    def __reduce__(self) -> tuple[type[Petab], tuple[Path]]:
        return type(self), (self._path,)


def load_petab(path: str | PathLike[str]) -> Petab:
    """The problem that a YAML file of PEtab, version 1, describes.

    Raises:
        Error: At the first mistake, or the first thing that is not supported, with its file and its line.
    """
    return Petab(path)
