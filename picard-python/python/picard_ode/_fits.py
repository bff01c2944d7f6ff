"""Measurements, and least-squares fits to them."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _plots
from ._arrays import Array, count, real_array, real_list
from ._grid import Grid, Labelled, optional
from ._inputs import Inputs, Packed, Span, Values, items
from ._names import listed, stacked
from ._native import Error
from ._options import Options

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from ._model import Model
    from ._solution import Solution

Bounds = Mapping[str, tuple[float | None, float | None]]
Series = tuple[str, tuple[Array, Array, Array]]


class _Occasion(NamedTuple):
    """One run of an experiment, and its measurements."""

    span: Span
    values: dict[str, Any]
    series: tuple[Series, ...]

    def pack(self, model: Model) -> tuple[Packed, tuple[Series, ...]]:
        inputs = Inputs(model._names, self.span, self.values)
        inputs.require_one("an experiment", "make an experiment for each")
        return inputs.pack(), self.series


class Experiment:
    """A span, the values that hold in it, and what was measured.

    The values are those of one run. They include the first guesses of what is fitted, unless the model has defaults.
    """

    def __init__(self, span: Span, values: Values = None) -> None:
        self._occasions: tuple[_Occasion, ...] = ()
        self.occasion(span, values)

    def occasion(self, span: Span, values: Values = None) -> Experiment:
        """Adds another run that shares the fitted values, as a second visit does, and returns this experiment.

        What is observed from here on was measured on that.
        """
        self._occasions += (_Occasion(copy.deepcopy(span), copy.deepcopy(dict(items(values))), ()),)
        return self

    def observe(self, name: str, t: ArrayLike, y: ArrayLike, sigma: ArrayLike) -> Experiment:
        """Adds the measurements `y` of the state or output `name`, and returns this experiment.

        The times `t` lie within the span, in any order, and may repeat. A `y` that is NaN is missing. `sigma` is the
        standard deviation of all, or of each.
        """
        times, sigmas = real_list("t", t).copy(), real_array("sigma", sigma)
        sigmas = np.full(times.shape, sigmas) if sigmas.ndim == 0 else real_list("sigma", sigmas).copy()
        *earlier, last = self._occasions
        series = (*last.series, (str(name), (times, real_list("y", y).copy(), sigmas)))
        self._occasions = (*earlier, last._replace(series=series))
        return self

    def __repr__(self) -> str:
        measured = listed(f"{len(times)} of {name}" for it in self._occasions for name, (times, _, _) in it.series)
        spans = listed(str(it.span) for it in self._occasions)
        return f"<Experiment over {spans}, with {measured or 'no'} measurements>"


class Fitted:
    """The result of a fit: that of its best start. `fitted[name]` is a fitted value.

    Attributes:
        values: The fitted values by name. They are NaN if the fit has failed.
        errors: Their standard errors. One is NaN unless the fit has converged, and its value is determined by the data
            and is not at a bound.
        correlation: The matrix of their correlations, in the order of the bounds.
        chi_square: The sum of the squares of the residuals, in sigmas.
        status: "converged", "too_many_iterations", "stalled" or "failed".
        message: All of that as a table, with remarks and remedies.
    """

    def __init__(self, fits: Fits, number: int) -> None:
        self._fits, self._number = fits, number
        self.values = {name: float(values[number]) for name, values in fits.values.items()}
        self.errors = {name: float(errors[number]) for name, errors in fits.errors.items()}
        self.correlation: Array = fits.correlation[number]
        self.chi_square = float(fits.chi_square[number])
        self.status, self.message = fits._reports[number]

    def __getitem__(self, name: str) -> Any:
        return self._fits[name][self._number]

    @property
    def x(self) -> Array:
        """The fitted values, in the order of the bounds."""
        return np.array(list(self.values.values()))

    @property
    def success(self) -> bool:
        """Whether the search has ended at a minimum."""
        return self.status == "converged"

    def solve(self, experiment: int = 0, t_eval: ArrayLike | None = None) -> Solution:
        """Solves the `experiment` of that number with the fitted values, and with the fit's tolerances.

        Each occasion of an experiment has a number of its own.
        """
        fits, group = self._fits, self._fits._groups[self._number]
        if count("experiment", experiment) >= len(group):
            raise Error(f"there is no experiment {experiment}; this fit has {len(group)}, counted from 0")
        inputs = Inputs(fits._model._names, group[experiment].span, group[experiment].values)
        replaced = {fits._model._names.as_input(name) for name in self.values}
        kept = {name: it for name, it in inputs.numbers.items() if fits._model._names.as_input(name) not in replaced}
        inputs.numbers = kept | self.values
        options: Any = {**fits._options, "device": None, "dtype": None, "t_eval": t_eval}
        return fits._model._solve(inputs.pack(), options, raises=True)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each fitted name, with its value and its standard error."""
        frame: pd.DataFrame = optional("pandas").DataFrame({"value": self.values, "error": self.errors})
        return frame

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws the measurements of `names`, or all, with their sigmas, and the fitted curves through them."""
        group = self._fits._groups[self._number]
        measured = list(dict.fromkeys(name for experiment in group for name, _ in experiment.series))
        for name in set(names) - set(measured):
            raise Error(f"`{name}` was not measured; name one of {listed(measured)}")
        ax = _plots.canvas(ax, self._fits._model._names.time, names or measured)
        for k, experiment in enumerate(group):
            solution = self.solve(k)
            times = solution._smooth_times()
            for name, (t, y, sigma) in experiment.series:
                if name in (names or measured):
                    label = f"{name}, experiment {k}" if len(group) > 1 else name
                    (line,) = ax.plot(times, solution.at(name, times), label=label)
                    ax.errorbar(t, y, np.abs(sigma), fmt="o", markersize=4, color=line.get_color())
        return _plots.finish(ax)

    def __repr__(self) -> str:
        return self.message


class Fits:
    """The results of `Model.fit_each`. `fits[name]` has a value for each experiment, and `fits[k]` is a `Fitted`.

    Attributes:
        values, errors, correlation, chi_square: As those of `Fitted`, with a first axis for the experiments.
    """

    def __init__(
        self,
        model: Model,
        experiments: Sequence[Experiment],
        bounds: Bounds,
        search: tuple[int, int, bool],
        options: Options,
    ) -> None:
        if not all(isinstance(experiment, Experiment) for experiment in experiments):
            raise Error("give an `Experiment`, or a list of them, as in `Experiment(span).observe(name, t, y, sigma)`")
        groups, ranges = [it._occasions for it in experiments], _ranges(model, bounds)
        packed = [(first.pack(model), [it.pack(model) for it in later]) for first, *later in groups]
        rows, self._reports = _native.fit_rows(model._native, packed, ranges, search, options)
        self._model, self._options = model, options
        self._groups = groups if search[2] else [tuple(it for group in groups for it in group)]
        names, n = [name for name, _, _ in ranges], len(ranges)
        rows = rows.reshape(-1, 1 + 2 * n + n * n)
        self.chi_square: Array = rows[:, 0]
        self.values: dict[str, Array] = dict(zip(names, rows[:, 1 : 1 + n].T, strict=True))
        self.errors: dict[str, Array] = dict(zip(names, rows[:, 1 + n : 1 + 2 * n].T, strict=True))
        self.correlation: Array = rows[:, 1 + 2 * n :].reshape(len(rows), n, n)

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: int) -> Fitted: ...
    def __getitem__(self, key: str | int) -> Array | Fitted:
        if isinstance(key, slice):
            raise Error("fits take a number or a name; for a part of them, slice `list(fits)` or `to_pandas()`")
        if not isinstance(key, str):
            return Fitted(self, range(len(self))[key])
        elements = self._model._names.elements(key)
        if elements is not None:
            return stacked(elements, self.__getitem__, 1)
        if key not in self.values:
            raise Error(f"`{key}` was not fitted; name one of {listed(self.values)}")
        return self.values[key]

    def __len__(self) -> int:
        return len(self._reports)

    def __iter__(self) -> Iterator[Fitted]:
        return (Fitted(self, k) for k in range(len(self)))

    @property
    def status(self) -> NDArray[np.str_]:
        """How each fit has ended."""
        return np.array([status for status, _ in self._reports], dtype=str)

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each fit has converged."""
        ok: NDArray[np.bool_] = self.status == "converged"
        return ok

    @property
    def success(self) -> bool:
        """Whether all have."""
        return bool(self.ok.all())

    def _labelled(self) -> dict[str, Labelled]:
        errors = {f"error.{name}": errors for name, errors in self.errors.items()}
        own = {f"fit.{key}" if key in self.values else key: getattr(self, key) for key in ("chi_square", "status")}
        return {name: (values, False) for name, values in (self.values | errors | own).items()}

    def to_pandas(self) -> pd.DataFrame:
        """A row for each fit, with its values, their errors, its chi-square and its status."""
        return Grid((len(self),), {}, ("", None)).frame(self._labelled())

    def to_xarray(self) -> xr.Dataset:
        """The columns of `to_pandas`, along one axis."""
        return Grid((len(self),), {}, ("", None)).dataset(self._labelled())

    def __repr__(self) -> str:
        counts = Counter(status for status, _ in self._reports)
        first = next((f"\nFit {k}: {it[1]}" for k, it in enumerate(self._reports) if it[0] != "converged"), "")
        return f"{len(self)} fits of {listed(self.values)}: {listed(f'{n} {it}' for it, n in counts.items())}{first}"


def _ranges(model: Model, bounds: Bounds) -> list[tuple[str, float, float]]:
    if not isinstance(bounds, Mapping):
        raise Error('bad `bounds`: give a dict with the range of each name to fit, as in {"rate": (0.01, 10)}')
    ranges = []
    given: Any
    for name, given in bounds.items():
        if isinstance(given, tuple | list) and len(given) == 2:
            given = (-np.inf if given[0] is None else given[0], np.inf if given[1] is None else given[1])
        ends = real_array(f"bounds of {name}", given)
        if ends.shape != (2,):
            raise Error(f"bad `bounds`: `{name}` has the shape {ends.shape}; give its least and its greatest value")
        ranges += [(element, float(ends[0]), float(ends[1])) for element in model._names.expand([name])]
    return ranges
