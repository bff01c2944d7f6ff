"""One trajectory."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _plots
from ._arrays import Array, real_array
from ._grid import Grid, Labelled
from ._names import lengths, listed, stacked
from ._native import Error
from ._runs import WORK

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from ._model import Model

# A plot has at least so many points in each step, and in all.
_PLOTTED = (4, 400)


class Solution:
    """The result of `Model.solve`, with the attributes of SciPy's `solve_ivp`.

    `solution[name]` has a value for each of `t`, or a single one for a tracked value, an input, or an end such as
    "end.x". The names are those of `Runs`.

    Attributes:
        model: The model that was solved.
    """

    def __init__(self, model: Model, native: _native.Solution, call: tuple[Any, ...]) -> None:
        self.model, self._native, self._call = model, native, call

    def __getitem__(self, name: str) -> Any:
        elements = self.model._names.elements(name)
        if elements is not None:
            return stacked(elements, self.__getitem__, 0)
        return self._native.values(name) if self.model._native.is_sampled(name) else self._native.value(name)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def keys(self) -> list[str]:
        """The names of the states, the outputs, the tracked values and their sensitivities."""
        return self.model._names.results(self._native.sensitivities)

    @property
    def t(self) -> Array:
        """`t_eval`, or else the start and the end of every step."""
        return self._native.values(self.model._names.time)

    @cached_property
    def y(self) -> Array:
        """A row for each of `model.states`, with a column for each of `t`."""
        return np.array([self._native.values(name) for name in self.model.states])

    def sol(self, t: ArrayLike) -> Array:
        """A row for each state, with its values at the times `t`. They are as accurate as the end."""
        return self._points(t)[: len(self.model.states)]

    def at(self, name: str, t: ArrayLike) -> Array:
        """The state or the output `name` at the times `t`."""
        known, elements = [*self.model.states, *self.model.outputs], self.model._names.elements(name)
        name = self.model._names.spelling(name)
        if (elements or [name])[0] not in known:
            raise Error(f"`{name}` is not a state or an output; those are {listed(known)}")
        values: Array = self._points(t)[[known.index(it) for it in elements] if elements else known.index(name)]
        return values.reshape((*lengths(elements), *values.shape[1:])) if elements else values

    def _points(self, t: ArrayLike) -> Array:
        times = real_array("t", t)
        width = len(self.model.states) + len(self.model.outputs)
        return np.moveaxis(self._native.points(times.ravel()).reshape(*times.shape, width), -1, 0)

    @property
    def status(self) -> str:
        """How it has ended, as in "finished", "stopped" or "steady"."""
        return self._native.status()[0]

    @property
    def message(self) -> str:
        """What its status means."""
        return self._native.status()[1]

    @property
    def success(self) -> bool:
        """True, unless it is the partial solution of a `SolveError`."""
        return self._native.failure is None

    @property
    def stats(self) -> dict[str, int]:
        """Its "steps", "rejected" steps, "iterations" and evaluations ("nfev")."""
        return dict(zip(WORK, self._native.work(), strict=True))

    @property
    def nfev(self) -> int:
        """The evaluations of the right-hand side. A series counts as one."""
        return self.stats["nfev"]

    def _of_each_statement(self, values: Array) -> list[Array]:
        when = self._native.event_values("when")
        return [values[when == k] for k in range(self.model._native.whens())]

    @property
    def t_events(self) -> list[Array]:
        """For each `when`, `at` and `every` statement, the times at which it has fired."""
        return self._of_each_statement(self._native.event_values(self.model._names.time))

    @property
    def y_events(self) -> list[Array]:
        """For each of those, a row for each firing, with the states before any reset."""
        columns = [self._native.event_values(f"state.{name}") for name in self.model.states]
        return self._of_each_statement(np.stack(columns, -1))

    def _grid(self) -> Grid:
        return Grid((), {}, (self.model._names.time, self.t))

    def _labelled(self, names: tuple[str, ...]) -> dict[str, Labelled]:
        columns = {name: np.asarray(self[name]) for name in self.model._names.expand(names) or self.keys()}
        return {name: (values, values.ndim > 0) for name, values in columns.items()}

    def to_pandas(self, *names: str) -> pd.DataFrame:
        """A row for each of `t`, with the results `names` or all."""
        return self._grid().frame(self._labelled(names))

    def to_xarray(self, *names: str) -> xr.Dataset:
        """The results `names` or all, along the time."""
        return self._grid().dataset(self._labelled(names))

    def _smooth_times(self) -> Array:
        """`t`, with times in between that make a curve smooth."""
        times = self.t
        parts = max(_PLOTTED[0], _PLOTTED[1] // len(times))
        return np.interp(np.arange(parts * (len(times) - 1) + 1) / parts, np.arange(len(times)), times)

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws the results `names`, or the states, against the time. Its dense output makes the curves smooth."""
        chosen = _plots.chosen_names(self.model._names, names)
        times, known = self.t, [*self.model.states, *self.model.outputs]
        if len(times) > 1 and all(name in known for name in chosen):
            times = self._smooth_times()
            points = self._points(times)
            results = {name: points[known.index(name)] for name in chosen}
        else:
            results = {name: np.broadcast_to(self[name], times.shape) for name in chosen}
        return _plots.paths(self._grid(), times, results, ax)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle has the call, and is solved again when it is loaded."""
        return self.model._solve, self._call

    def __repr__(self) -> str:
        time, steps = self.model._names.time, self.stats["steps"]
        ends = listed(f"{name} = {self._native.value(name):.6g}" for name in self.model._names.results())
        return f"Solution of {self.model.name}: {self.status} at {time} = {self[f'end.{time}']:g}, in {steps} steps\n{ends}"


class SolveError(Error):
    """The run of `Model.solve` has failed. `solution` has its path up to there."""

    solution: Solution
