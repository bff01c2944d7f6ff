"""The results of fits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, TypedDict, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _plots
from ._arrays import Array, count
from ._experiment import Occasion
from ._grid import Grid, Labelled, optional
from ._inputs import Inputs
from ._names import listed, stacked
from ._native import Error
from ._options import Options

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from ._model import Model
    from ._solution import Solution

_PREDICTIONS = ("experiment", "name", "t", "measured", "predicted", "sigma", "residual")
# Each fit has these, and then for each value those and its correlations.
_MEASURES = ("chi_square", "log_likelihood", "aic")
_ESTIMATES = ("value", "error", "low", "high", "threshold")


class Results(TypedDict):
    """What the compiled part gives. The flat tables are the fits, predictions, starts, profiles and problems."""

    names: list[str]
    reports: list[tuple[str, str]]
    words: list[str]
    tables: list[Array]


class Fitted:
    """The result of a fit: that of its best start. `fitted[name]` is a fitted value.

    Attributes:
        values: The fitted values by name. They are NaN if the fit has failed.
        errors: Their standard errors. One is NaN unless the fit has converged, and its value is determined by the data
            and is not at a bound.
        correlation, covariance: Their matrices, in the order of `values`.
        intervals: The two ends of each confidence interval that was asked for. An end is infinite if the data set no
            limit within the bounds, and NaN if fits fail before one is found.
        chi_square: The sum of the squares of the residuals, in sigmas.
        log_likelihood, aic: The log-likelihood without priors, and Akaike's criterion.
        status: "converged", "too_many_iterations", "stalled", "failed" or "no_data".
        message: All of that as a table, with remarks and remedies.
    """

    def __init__(self, fits: Fits, number: int) -> None:
        self._fits, self._number = fits, number
        self.values = {name: float(values[number]) for name, values in fits.values.items()}
        self.errors = {name: float(errors[number]) for name, errors in fits.errors.items()}
        self.intervals = {name: (float(it[number, 0]), float(it[number, 1])) for name, it in fits.intervals.items()}
        self.correlation: Array = fits.correlation[number]
        self.covariance: Array = fits.covariance[number]
        self.chi_square, self.log_likelihood, self.aic = (float(getattr(fits, it)[number]) for it in _MEASURES)
        self.status, self.message = fits._reports[number]

    def __getitem__(self, name: str) -> Any:
        return self._fits[name][self._number]

    def _rows(self, table: Array) -> Array:
        first, last = np.searchsorted(table[:, 0], [self._number, self._number + 1])
        return table[first:last, 1:]

    @property
    def x(self) -> Array:
        """The fitted values, in the order of the bounds."""
        return np.array(list(self.values.values()))

    @property
    def success(self) -> bool:
        """Whether the search has ended at a maximum of the likelihood."""
        return self.status == "converged"

    @property
    def predictions(self) -> dict[str, NDArray[Any]]:
        """Columns with a row for each measurement, which `pandas.DataFrame` takes.

        They are its "experiment", "name", "t" and "measured" value, and what is "predicted", its "sigma" and the
        "residual". That is the measurement less the prediction in sigmas, and is NaN if the value is censored.
        """
        columns = dict(zip(_PREDICTIONS, self._rows(self._fits._predictions).T, strict=True))
        numbers, names = (columns[key].astype(int) for key in ("experiment", "name"))
        return columns | {"experiment": numbers, "name": self._fits._words[names]}

    @property
    def starts(self) -> dict[str, NDArray[Any]]:
        """Columns with a row for each start: its "status", "log_likelihood" and "iterations", and where it ended."""
        endings, likelihoods, iterations, *values = self._rows(self._fits._starts).T
        statuses, counts = self._fits._words[endings.astype(int)], iterations.astype(int)
        own = {"status": statuses, "log_likelihood": likelihoods, "iterations": counts}
        return self._fits._beside_values(own) | dict(zip(self.values, values, strict=True))

    def profile(self, name: str) -> tuple[Array, Array]:
        """The values of `name` that were tried for its interval, and the rise of -2 log-likelihood at each."""
        if name not in self.intervals:
            raise Error(f"`{name}` has no profile; ask for one, as in `intervals=0.95`")
        places, values, rises = self._rows(self._fits._profiles).T
        is_own = places == list(self.values).index(name)
        return values[is_own], rises[is_own]

    def solve(self, experiment: int = 0, t_eval: ArrayLike | None = None) -> Solution:
        """Solves the `experiment` of that number with the fitted values, and with the fit's tolerances.

        Each occasion of an experiment has a number of its own.
        """
        fits, problems = self._fits, self._rows(self._fits._problems)
        if count("experiment", experiment) >= len(problems):
            raise Error(f"there is no experiment {experiment}; this fit has {len(problems)}, counted from 0")
        names, (first, last, *numbers) = fits._model._names, problems[experiment].tolist()
        given = fits._groups[self._number][experiment].values if fits._groups else {}
        inputs = Inputs(names, (first, last), {name: given[name] for name in names.tables})
        inputs.numbers = dict(zip([*names.defaults, *(f"start.{it}" for it in names.states)], numbers, strict=True))
        options: Any = {**fits._options, "device": None, "dtype": None, "t_eval": t_eval}
        return fits._model._solve(inputs.pack(), options, raises=True)

    def to_pandas(self) -> pd.DataFrame:
        """A row for each fitted name, with its value, its standard error, and the ends of any interval."""
        ends = zip(("low", "high"), zip(*self.intervals.values(), strict=True), strict=False)
        columns = {"value": self.values, "error": self.errors}
        columns |= {end: dict(zip(self.intervals, values, strict=True)) for end, values in ends}
        frame: pd.DataFrame = optional("pandas").DataFrame(columns)
        return frame

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws the measurements of `names`, or all, with their sigmas, and the fitted curves through them."""
        rows, several = self.predictions, len(self._rows(self._fits._problems)) > 1
        if not len(rows["name"]):
            raise Error(f"there is nothing to draw. {self.message}")
        measured = list(dict.fromkeys(rows["name"].tolist()))
        for name in set(names) - set(measured):
            raise Error(f"`{name}` was not measured; name one of {listed(measured)}")
        ax = _plots.canvas(ax, self._fits._model._names.time, names or measured)
        is_drawn = np.isin(rows["name"], names or measured) & np.isfinite(rows["t"])
        for k in np.unique(rows["experiment"][is_drawn]).tolist():
            solution, is_own = self.solve(k), is_drawn & (rows["experiment"] == k)
            times = solution._smooth_times()
            for name in dict.fromkeys(rows["name"][is_own].tolist()):
                label = f"{name}, experiment {k}" if several else name
                (line,) = ax.plot(times, solution.at(name, times), label=label)
                own = {key: column[is_own & (rows["name"] == name)] for key, column in rows.items()}
                _plots.measurements(ax, own, line.get_color())
        return _plots.finish(ax)

    def plot_profile(self, name: str, ax: Axes | None = None) -> Axes:
        """Draws the profile of `name`, and the threshold at which its interval ends."""
        values, rises = self.profile(name)
        threshold = self._fits._thresholds[self._number, list(self.values).index(name)]
        ax = _plots.canvas(ax, name, ["rise of -2 log-likelihood"])
        ax.plot(values, rises, marker="o", markersize=4)
        if np.isfinite(threshold):
            ax.axhline(threshold, color="gray", linestyle="--")
            ax.set(xscale=_plots.scale(values), ylim=(-0.05 * threshold, 1.5 * threshold))
        return ax

    def __repr__(self) -> str:
        return self.message


class Fits:
    """The results of `Model.fit_each`. `fits[name]` has a value for each experiment, and `fits[k]` is a `Fitted`.

    Attributes:
        values, errors, intervals, correlation, covariance, chi_square, log_likelihood, aic: As those of `Fitted`, with
            a first axis for the experiments.
    """

    def __init__(
        self,
        model: Model,
        results: Results,
        groups: Sequence[Sequence[Occasion]],
        options: Options,
    ) -> None:
        self._model, self._options, self._groups, self._reports = model, options, groups, results["reports"]
        names, n, self._words = results["names"], len(results["names"]), np.array(results["words"], dtype=str)
        inputs = len(model._names.defaults) + len(model._names.states)
        widths = (len(_MEASURES) + n * (len(_ESTIMATES) + n), 1 + len(_PREDICTIONS), 4 + n, 4, 3 + inputs)
        tables = (table.reshape(-1, width) for table, width in zip(results["tables"], widths, strict=True))
        rows, self._predictions, self._starts, self._profiles, self._problems = tables
        self.chi_square: Array = rows[:, 0]
        self.log_likelihood: Array = rows[:, 1]
        self.aic: Array = rows[:, 2]
        each = rows[:, len(_MEASURES) :].reshape(len(rows), n, len(_ESTIMATES) + n)
        self.values: dict[str, Array] = {name: each[:, k, 0] for k, name in enumerate(names)}
        self.errors: dict[str, Array] = {name: each[:, k, 1] for k, name in enumerate(names)}
        profiled = np.unique(self._profiles[:, 1]).astype(int)
        self.intervals: dict[str, Array] = {names[k]: each[:, k, 2:4] for k in profiled}
        self._thresholds: Array = each[:, :, 4]
        self.correlation: Array = each[:, :, len(_ESTIMATES) :]
        self.covariance: Array = self.correlation * each[:, :, None, 1] * each[:, None, :, 1]

    @overload
    def __getitem__(self, key: str) -> Array: ...
    @overload
    def __getitem__(self, key: int) -> Fitted: ...
    def __getitem__(self, key: str | int) -> Array | Fitted:
        if isinstance(key, slice):
            raise Error("fits take a number or a name; for a part of them, slice `list(fits)` or `to_pandas()`")
        if not isinstance(key, str):
            return Fitted(self, range(len(self))[key])
        if key in self.values or not len(self):
            return self.values.get(key, np.empty(0))
        if individual := [values for name, values in self.values.items() if name.rpartition("@")[0] == key]:
            return np.stack(individual, -1)
        elements = self._model._names.elements(key)
        if elements is None:
            raise Error(f"`{key}` was not fitted; name one of {listed(self.values)}")
        return stacked(elements, self.__getitem__, 1)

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

    def _beside_values(self, columns: dict[str, NDArray[Any]]) -> dict[str, NDArray[Any]]:
        """`columns`, under names that no fitted value has."""
        return {f"fit.{key}" if key in self.values else key: column for key, column in columns.items()}

    def _labelled(self) -> dict[str, Labelled]:
        errors = {f"error.{name}": errors for name, errors in self.errors.items()}
        ends = {
            f"{end}.{it}": both[:, k] for it, both in self.intervals.items() for k, end in enumerate(("low", "high"))
        }
        own = self._beside_values({key: getattr(self, key) for key in (*_MEASURES, "status")})
        return {name: (values, False) for name, values in (self.values | errors | ends | own).items()}

    def to_pandas(self) -> pd.DataFrame:
        """A row for each fit, with its values, their errors and intervals, its measures and its status."""
        return Grid((len(self),), {}, ("", None)).frame(self._labelled())

    def to_xarray(self) -> xr.Dataset:
        """The columns of `to_pandas`, along one axis."""
        return Grid((len(self),), {}, ("", None)).dataset(self._labelled())

    def __repr__(self) -> str:
        counts = Counter(status for status, _ in self._reports)
        first = next((f"\nFit {k}: {it[1]}" for k, it in enumerate(self._reports) if it[0] != "converged"), "")
        return f"{len(self)} fits of {listed(self.values)}: {listed(f'{n} {it}' for it, n in counts.items())}{first}"
