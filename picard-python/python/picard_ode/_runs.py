"""The runs of a sweep."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from . import _native, _plots
from ._arrays import Array, Integers
from ._grid import Grid, Labelled
from ._names import listed, stacked
from ._native import Error

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

    from ._model import Model

WORK = ("steps", "rejected", "iterations", "nfev")


class Runs:
    """The results of `Model.sweep`, or one chunk of `Model.stream`.

    `runs[name]` is an array of the sweep's shape, with a last axis for the times if there are any. It is NaN where a
    run has failed, and after one has stopped. The names are those of states, outputs and tracked values, of inputs such
    as "param.rho" and "start.x", of ends such as "end.x" and "end.t", and of sensitivities such as "d(x)/d(rho)". The name
    of an array has an axis for its elements before that of the times.

    Attributes:
        model: The model that was solved.
        shape: That of the values, with a last axis for the draws if there are any.
        rows: The places of these runs among those of the whole sweep, in C order.
    """

    def __init__(
        self,
        model: Model,
        native: _native.Runs,
        shape: tuple[int, ...],
        varied: list[str],
        first: int = 0,
        index: pd.Index[Any] | None = None,
        has_draws: bool = False,
    ) -> None:
        self.model, self.shape, self.rows = model, shape, slice(first, first + len(native))
        self._native: _native.Runs | None = native
        self._varied, self._index, self._samples = varied, index, native.samples
        self._has_draws = has_draws
        self._columns: dict[str, Array] = {}

    def _compiled(self, wanted: str) -> _native.Runs:
        if self._native is None:
            raise Error(
                f"a pickle of runs keeps their results and what was varied, but not `{wanted}`; pickle that too"
            )
        return self._native

    def _is_timed(self, name: str) -> bool:
        return self.model._native.is_sampled(name) and self._samples is not None

    def __getitem__(self, name: str) -> Array:
        elements = self.model._names.elements(name)
        if elements is not None:
            return stacked(elements, self.__getitem__, len(self.shape))
        if self._columns and (own := self.model._names.spelling(name)) in self._columns:
            return self._columns[own].copy()
        is_timed = self._is_timed(name)
        values = np.empty((*self.shape, self._samples or 0) if is_timed else self.shape)
        self._compiled(name).write(name, is_timed, values)
        return values if values.ndim else values[()]

    def __len__(self) -> int:
        """The number of runs."""
        return int(self.rows.stop - self.rows.start)

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def keys(self) -> list[str]:
        """The names of the states, the outputs, the tracked values and their sensitivities."""
        return self.model._names.results(self._sensitivities)

    @cached_property
    def _sensitivities(self) -> list[str]:
        return self._compiled("keys").sensitivities

    @cached_property
    def _t_eval(self) -> Array | None:
        times = self._compiled("t").t_eval
        return None if times is None else np.array(times)

    @property
    def t(self) -> Array:
        """The times: `t_eval` if that was given, and else those of each run."""
        return self[self.model._names.time] if self._t_eval is None else self._t_eval.copy()

    @cached_property
    def _statuses(self) -> tuple[NDArray[np.uint8], list[tuple[str, bool]]]:
        return self._compiled("status").statuses()

    @property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each run has finished, has settled, or was ended by a `stop`."""
        places, known = self._statuses
        return np.array([is_ok for _, is_ok in known], dtype=bool)[places].reshape(self.shape)

    @property
    def success(self) -> bool:
        """Whether all runs are `ok`."""
        return bool(self.ok.all())

    @property
    def status(self) -> NDArray[np.str_]:
        """How each run has ended, as in "finished", "stopped" or "step_too_small"."""
        places, known = self._statuses
        return np.array([name for name, _ in known], dtype=str)[places].reshape(self.shape)

    @cached_property
    def message(self) -> str:
        """The runs counted by status, with the cause and the remedy of each failure."""
        return self._compiled("message").summary()

    @cached_property
    def stats(self) -> dict[str, Integers]:
        """The "steps", "rejected" steps, "iterations" and evaluations ("nfev") of each run."""
        rows = self._compiled("stats").work().reshape(*self.shape, len(WORK))
        return {name: rows[..., k] for k, name in enumerate(WORK)}

    @cached_property
    def events(self) -> dict[str, NDArray[Any]]:
        """Columns with a row for each event, which `pandas.DataFrame` takes.

        They are its "run" in C order, the number of its statement as "when", the time, and the states before any reset.
        """
        names = self.model._names
        states = [f"state.{name}" if name in ("run", "when") else name for name in names.states]
        runs, (when, *columns) = self._compiled("events").events(["when", names.time, *states])
        rest = dict(zip([names.time, *states], columns, strict=True))
        return {"run": runs + self.rows.start, "when": when.astype(np.int64), **rest}

    def last_good(self, name: str) -> Array:
        """The state `name` where each run has ended, even if it has failed there."""
        return self._compiled(f"last_good({name})").last_good(str(name)).reshape(self.shape)

    def _grid(self) -> Grid:
        inputs = {self.model._names.label(name): self[self.model._names.as_input(name)] for name in self._varied}
        grid = Grid(self.shape, inputs, (self.model._names.time, self._t_eval), self._index, self._has_draws)
        grid.first = self.rows.start
        return grid

    def _labelled(self, names: tuple[str, ...]) -> dict[str, Labelled]:
        time = [self.model._names.time] if self._t_eval is None else []
        chosen = time + (self.model._names.expand(names) or self.keys())
        results: dict[str, Labelled] = {name: (self[name], self._is_timed(name)) for name in chosen}
        return {**results, "run.status" if "status" in (*results, *self._varied) else "status": (self.status, False)}

    def to_pandas(self, *names: str) -> pd.DataFrame:
        """A row for each run and time, with what was varied, the results `names` or all, and the status."""
        return self._grid().frame(self._labelled(names))

    def to_xarray(self, *names: str) -> xr.Dataset:
        """The results `names` or all, and the status, with what was varied as coordinates."""
        return self._grid().dataset(self._labelled(names))

    def plot(self, *names: str, ax: Axes | None = None) -> Axes:
        """Draws the results `names`, or the states.

        With times it draws the paths of up to 200 runs. Without, it draws a curve along the one axis of the sweep, or
        a map of the first name over its two.
        """
        chosen = _plots.chosen_names(self.model._names, names)
        results = {name: self[name] for name in chosen}
        if len(self) == 0:
            raise Error("there are no runs to draw; give values that are not empty")
        if _plots.are_timed(map(self._is_timed, chosen)):
            return _plots.paths(self._grid(), self.t, results, ax)
        return _plots.over_inputs(self._grid(), results, ax)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle has the results as arrays, with their ends and what was varied."""
        names = self.model._names
        ends = [f"end.{name}" for name in (names.time, *names.states, *names.outputs)]
        inputs = [spelled for name in self._varied for spelled in (names.label(name), names.as_input(name))]
        columns = {name: self[name] for name in (*names.results(self._sensitivities, True), *inputs, names.time, *ends)}
        for cached in ("_t_eval", "_statuses", "message", "stats", "events"):
            getattr(self, cached)
        return {**vars(self), "_native": None, "_columns": columns}

    def __repr__(self) -> str:
        times = "" if self._samples is None else f" at {self._samples} times"
        return f"Runs of {self.model.name}, shape {self.shape}{times}: {listed(self.keys())}\n{self.message}"
