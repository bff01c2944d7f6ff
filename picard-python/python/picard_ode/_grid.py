"""The axes of a result, with their names and labels, for pandas, xarray and plots."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._native import Error

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

# An array, with whether its last axis is that of the times.
Labelled = tuple[NDArray[Any], bool]


def optional(module: str) -> ModuleType:
    """Imports a package that Picard does not require."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise Error(f"this needs {package}; run `pip install {package}`") from None


def _free(name: str, taken: list[str]) -> str:
    """`name`, with as many underscores as make it none of those that are `taken`."""
    return _free(f"{name}_", taken) if name in taken else name


class Grid:
    """Runs or grid points of a `shape`, the `inputs` that differ between them, and the `time` with its samples.

    An axis is named after the first input that varies along it alone. The rows of a DataFrame keep their `index`.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        inputs: Mapping[str, Array],
        time: tuple[str, Array | None],
        index: pd.Index[Any] | None = None,
        has_draws: bool = False,
    ) -> None:
        self.shape, self.inputs, (self.time, self.times), self.index = shape, inputs, time, index
        self.axes = [f"axis_{k}" if len(shape) > 1 else "run" for k in range(len(shape))]
        if index is not None and isinstance(index.name, str):
            self.axes[0] = index.name
        if has_draws:
            self.axes[-1] = "draw"
        # The number of the first run.
        self.first = 0
        self.labels: dict[str, Array] = {}
        self._places: dict[str, int] = {}
        for name, values in inputs.items():
            whole = np.broadcast_to(values, shape)
            for k in range(len(shape) if whole.size else 0):
                line = whole[tuple(slice(None) if axis == k else slice(1) for axis in range(len(shape)))]
                if line.size > 1 and np.array_equal(np.broadcast_to(line, shape), whole, equal_nan=True):
                    if k not in self._places.values() and index is None and self.axes[k] != "draw":
                        self.axes[k] = name
                    self.labels[name], self._places[name] = line.ravel(), k
                    break

    def along(self, axis: int) -> tuple[str, Array]:
        """The name of the first input that varies along `axis` alone, and its values. Without one, the places."""
        name = next((name for name, k in self._places.items() if k == axis), self.axes[axis])
        return name, self.labels.get(name, np.arange(self.shape[axis], dtype=np.float64))

    def frame(self, results: Mapping[str, Labelled]) -> pd.DataFrame:
        """A row for each run and, within that, for each time."""
        count = next((array.shape[-1] for array, is_timed in results.values() if is_timed), None)
        columns: dict[str, Labelled] = {name: (values, False) for name, values in self.inputs.items()}
        if count is not None and self.times is not None:
            columns[self.time] = (self.times, True)
        shape = (*self.shape, count or 1)
        frame: pd.DataFrame = optional("pandas").DataFrame(
            {
                name: np.broadcast_to(array if is_timed else array[..., None], shape).ravel()
                for name, (array, is_timed) in {**columns, **results}.items()
            }
        )
        if self.index is not None and len(self.shape) == 1:
            frame.index = self.index.repeat(shape[-1])
        elif self.shape:
            frame.index = frame.index // shape[-1] + self.first
            frame.index.name = _free("run", [*columns, *results])
        return frame

    def dataset(self, results: Mapping[str, Labelled]) -> xr.Dataset:
        """The results along the axes and the time, with the inputs as coordinates."""
        own = [name for name, k in self._places.items() if self.axes[k] == name and self.index is None]
        axes = [name if name in own else _free(name, [*self.inputs, *results]) for name in self.axes]
        timed = (*axes, self.time if self.times is not None else _free("sample", [*self.inputs, *results]))
        coordinates: dict[str, Any] = {
            name: (axes[self._places[name]], self.labels[name])
            if name in self.labels
            else (axes, np.broadcast_to(values, self.shape))
            for name, values in self.inputs.items()
        }
        if self.index is not None:
            coordinates[axes[0]] = self.index.to_numpy()
        if self.times is not None:
            coordinates[self.time] = self.times
        variables = {name: (timed if is_timed else axes, array) for name, (array, is_timed) in results.items()}
        dataset: xr.Dataset = optional("xarray").Dataset(variables, coordinates)
        return dataset
