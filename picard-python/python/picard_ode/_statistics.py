"""The statistics and the Sobol indices of a study."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, NoReturn, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _plots
from ._arrays import Array, Integers, real_array
from ._grid import Grid, Labelled
from ._inputs import Inputs
from ._names import stacked
from ._native import Error

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from ._model import Model

Native = TypeVar("Native", _native.Statistics, _native.Indices)

# The quantiles of a band, and of a table.
_BAND = (0.05, 0.5, 0.95)


class _Reduced(Generic[Native]):
    """What a study has been reduced to."""

    def __init__(self, model: Model, native: Native, inputs: Inputs) -> None:
        self.model: Model = model
        self.shape: tuple[int, ...] = inputs.shape
        self._native: Native = native
        varied = {
            model._names.label(name): np.array(values) for name, values in inputs.numbers.items() if np.ndim(values)
        }
        times = native.times()
        self._grid = Grid(
            self.shape, varied, (model._names.time, None if times is None else np.array(times)), inputs.index
        )
        self._factors = [model._names.label(name) for name in inputs.random]

    @property
    def t(self) -> Array | None:
        """The times of the samples, if there are any."""
        return self._grid.times

    @property
    def message(self) -> str:
        """The runs counted by status, with the cause and the remedy of each failure."""
        return self._native.outcome()[1]

    def _is_timed(self, name: str) -> bool:
        return self.model._native.is_sampled(name) and self.t is not None

    def _read(self, name: str, read: Callable[[str], Array]) -> Array:
        """What `read` gives for `name`, in the shape of the grid and the times."""
        elements = self.model._names.elements(name)
        if elements is not None:
            return stacked(elements, lambda element: self._read(element, read), len(self.shape))
        values = read(name)
        return values.reshape((*self.shape, -1) if self._is_timed(name) else self.shape)[()]

    def _chosen(self, names: tuple[str, ...]) -> list[str]:
        return self.model._names.expand(names) or self.model._names.results()

    def _labelled(self, names: tuple[str, ...]) -> dict[str, Labelled]:
        raise NotImplementedError

    def to_pandas(self, *names: str) -> pd.DataFrame:
        """A row for each grid point and time, with columns for the results `names` or all."""
        return self._grid.frame(self._labelled(names))

    def to_xarray(self, *names: str) -> xr.Dataset:
        """The columns of `to_pandas`, along the axes of the grid and the time."""
        return self._grid.dataset(self._labelled(names))

    def _bands(self, bands: dict[str, list[Array]], is_timed: bool, ax: Axes | None) -> Axes:
        """Draws `bands` against the time, one for each of a few grid points, or else over the grid."""
        grid, axes = self._grid, [k for k, length in enumerate(self.shape) if length > 1]
        if not is_timed and len(axes) != 1:
            return _plots.over_inputs(grid, {name: bounds[1] for name, bounds in bands.items()}, ax)
        x_name, x = (grid.time, grid.times) if is_timed and grid.times is not None else grid.along(axes[0])
        ax, points = _plots.canvas(ax, x_name, list(bands)), int(np.prod(self.shape)) if is_timed else 1
        for name, bounds in bands.items():
            for point in _plots.some(points, _plots.MAX_NAMES):
                inputs = grid.inputs.items() if points > 1 else ()
                place: list[str] = [f"{key} = {np.broadcast_to(it, self.shape).flat[point]:.4g}" for key, it in inputs]
                _plots.band(ax, x, [it.reshape(points, -1)[point] for it in bounds], ", ".join([name, *place]))
        ax.set_xscale(_plots.scale(x))
        return _plots.finish(ax)

    def __reduce__(self) -> NoReturn:
        raise Error(f"{type(self).__name__} cannot be pickled; keep its arrays, or `to_xarray()`")

    def __repr__(self) -> str:
        return self._native.text()


class Statistics(_Reduced[_native.Statistics]):
    """The result of `Model.statistics`.

    Each method takes the name of a state, an output, a tracked value or an end such as "end.x". It gives an array of
    the shape of the values, with a last axis for the times if there are any. That is NaN unless every draw has a value.

    Attributes:
        model: The model that was solved.
        shape: That of the values.
    """

    def _moment(self, kind: str, name: str) -> Array:
        return self._read(name, lambda it: self._native.moment(kind, it))

    def mean(self, name: str) -> Array:
        """The mean over the draws."""
        return self._moment("mean", name)

    def std(self, name: str) -> Array:
        """The standard deviation, with `n - 1` in its denominator."""
        return self._moment("std", name)

    def min(self, name: str) -> Array:
        """The least value."""
        return self._moment("min", name)

    def max(self, name: str) -> Array:
        """The greatest value."""
        return self._moment("max", name)

    def count(self, name: str) -> Integers:
        """The number of draws that have a finite value."""
        return self._moment("count", name).astype(np.int64)

    def quantile(self, name: str, q: ArrayLike) -> Array:
        """The value under which the share `q` of the draws lies. Several shares give a first axis, as in NumPy.

        It is exact up to 1,024 draws, and else off by at most a thousandth of the range of the values.
        """
        shares = real_array("q", q)
        if shares.ndim > 0:
            return np.array([self.quantile(name, share) for share in shares])
        return self._read(name, lambda it: self._native.quantile(it, float(shares)))

    def covariance(self, first: str, second: str) -> Array:
        """The covariance of two results at the same time. Both must have been among the option `covariances`."""
        values = self._native.covariance(str(first), str(second))
        return values.reshape((*self.shape, -1) if self._is_timed(first) or self._is_timed(second) else self.shape)

    def without_failures(self) -> Statistics:
        """The statistics of the draws that do have a value. They are biased if failing depends on what is drawn."""
        other = object.__new__(Statistics)
        vars(other).update(vars(self), _native=self._native.without_failures())
        return other

    def _labelled(self, names: tuple[str, ...]) -> dict[str, Labelled]:
        columns: dict[str, Labelled] = {}
        for name in self._chosen(names):
            arrays: dict[str, Any] = {kind: self._moment(kind, name) for kind in ("mean", "std", "min", "max")}
            arrays |= {f"{share:.0%}": self.quantile(name, share) for share in _BAND} | {"count": self.count(name)}
            columns |= {f"{kind}({name})": (values, self._is_timed(name)) for kind, values in arrays.items()}
        return columns

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws the median of the results `names`, or of the states, in a band from 5% to 95%.

        That is against the time, or else along the one axis of the grid. Over two axes, the median is a map.
        """
        chosen = _plots.chosen_names(self.model._names, names)
        is_timed = _plots.are_timed(map(self._is_timed, chosen))
        return self._bands({name: list(self.quantile(name, _BAND)) for name in chosen}, is_timed, ax)


class SobolIndex(NamedTuple):
    """Estimates of a share of a variance, with their standard errors."""

    value: Array
    standard_error: Array


class SobolIndices(_Reduced[_native.Indices]):
    """The result of `Model.sobol`. Its arrays have the shapes of those of `Statistics`.

    An index is NaN where a run has failed, and where the result varies by no more than the solver's error could.
    """

    def _index(self, is_total: bool, result: str, factor: str) -> SobolIndex:
        def part(first: int) -> Array:
            return self._read(
                result, lambda it: self._native.indices(is_total, it, self.model._names.label(factor))[first::2]
            )

        return SobolIndex(part(0), part(1))

    def first_order(self, result: str, factor: str) -> SobolIndex:
        """The share of the variance of `result` that is due to the random value `factor` alone."""
        return self._index(False, result, factor)

    def total(self, result: str, factor: str) -> SobolIndex:
        """The share in which `factor` has a part, alone or together with others."""
        return self._index(True, result, factor)

    def _labelled(self, names: tuple[str, ...]) -> dict[str, Labelled]:
        return {
            f"{prefix}{kind}({name}, {factor})": (values, self._is_timed(name))
            for name in self._chosen(names)
            for factor in self._factors
            for kind in ("first_order", "total")
            for prefix, values in zip(("", "error."), self._index(kind == "total", name, factor), strict=True)
        }

    def plot(self, name: str | None = None, *, ax: Axes | None = None) -> Axes:
        """Draws the indices of the result `name`, or of the first state.

        They are bars, or else the total ones within two standard errors, against the time or along the grid.
        """
        name = self.model._names.expand([name or self.model.states[0]])[0]
        totals = {factor: self.total(name, factor) for factor in self._factors}
        if next(iter(totals.values())).value.size > 1:
            bands = {factor: [it + k * error for k in (-2, 0, 2)] for factor, (it, error) in totals.items()}
            ax = self._bands(bands, self._is_timed(name), ax)
        else:
            ax, places = _plots.canvas(ax, "", [name]), np.arange(len(totals))
            for shift, kind in ((-0.2, "first order"), (0.2, "total")):
                values, errors = np.reshape([self._index(kind == "total", name, it) for it in totals], (-1, 2)).T
                ax.bar(places + shift, values, 0.4, yerr=2 * errors, label=kind)
            ax.set_xticks(places, self._factors)
        ax.set_title(f"Shares of the variance of {name}")
        return _plots.finish(ax)
