"""Measured inputs and schedules of doses."""

from __future__ import annotations

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, real_array, real_list
from ._native import Error

Joining = Literal["steps", "linear", "cubic", "doses"]


class Table:
    """A function given by points, for a model's `table`. It is constant beyond its ends.

    The `x` rise strictly, except for doses. Give it among the values, or give a list with a table for each run.
    """

    def __init__(self, x: ArrayLike, y: ArrayLike, joining: Joining = "linear") -> None:
        if joining not in ("steps", "linear", "cubic", "doses"):
            raise Error(f'bad `joining`: it is {joining!r}; give "steps", "linear", "cubic" or "doses"')
        self._points = (real_list("x", x).copy(), real_list("y", y).copy(), joining)
        self._native = _native.Table(joining, *self._points[:2])

    @classmethod
    def steps(cls, x: ArrayLike, y: ArrayLike) -> Table:
        """Each value holds from its `x` on."""
        return cls(x, y, "steps")

    @classmethod
    def linear(cls, x: ArrayLike, y: ArrayLike) -> Table:
        """Straight lines between the points."""
        return cls(x, y, "linear")

    @classmethod
    def cubic(cls, x: ArrayLike, y: ArrayLike) -> Table:
        """Cubics that never overshoot, as SciPy's `PchipInterpolator` has them."""
        return cls(x, y, "cubic")

    @classmethod
    def doses(cls, times: ArrayLike = (), amounts: ArrayLike = ()) -> Table:
        """Doses, for `at dose { gut += dose(t); }`. They may come in any order, several at one time, or none."""
        return cls(real_list("times", times), real_list("amounts", amounts), "doses")

    @classmethod
    def infusions(cls, times: ArrayLike = (), amounts: ArrayLike = (), durations: ArrayLike = ()) -> Table:
        """The summed rate of infusions that give `amounts` evenly over `durations`. It is 0 while none runs."""
        lists = real_list("times", times), real_list("amounts", amounts), real_list("durations", durations)
        _, (x, y) = _native.infusion_points(*lists)
        return cls(x, y, "doses")

    def __call__(self, x: ArrayLike) -> Array:
        """Its value at each `x`."""
        places = real_array("x", x)
        return np.reshape(self._native.at(places.ravel()), places.shape)

    @property
    def x(self) -> Array:
        """The places of its points."""
        return self._points[0].copy()

    @property
    def y(self) -> Array:
        """The values there."""
        return self._points[1].copy()

    def __deepcopy__(self, _: object) -> Table:
        return self

    def __reduce__(self) -> tuple[type[Table], tuple[Array, Array, Joining]]:
        return type(self), self._points

    def __repr__(self) -> str:
        x, _, joining = self._points
        ends = f" from {x.min():g} to {x.max():g}" if len(x) else ""
        return f"<Table.{joining} of {len(x)} points{ends}>"
