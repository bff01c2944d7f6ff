"""Measurements, and how they err."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from ._arrays import Array, real_array, real_list, real_number
from ._inputs import Inputs, Packed, Span, Values, items
from ._names import Names, listed, names_of

Errors = tuple[str | Array | float, bool, bool, float, float]
Series = tuple[str, Array, Array, Errors]
Equilibration = tuple[list[tuple[str, float]], list[str]]
PackedOccasion = tuple[Packed, tuple[Series, ...], Equilibration | None]
PackedExperiment = tuple[PackedOccasion, list[PackedOccasion], list[tuple[str, str]]]


class Sigma:
    """The errors of some measurements, where a plain standard deviation does not describe them.

    Args:
        size: One number for all, one for each, or the name of a parameter, a state or an output.
        log: Whether they are errors of the natural logarithm. A small size is then about their relative size.
        laplace: Whether they have Laplace's density, with which an outlier weighs less, and not the normal one.
        below, above: A value at or beyond such a limit is censored: it says only that the measurement lay beyond it.
    """

    def __init__(
        self,
        size: ArrayLike | str,
        *,
        log: bool = False,
        laplace: bool = False,
        below: float | None = None,
        above: float | None = None,
    ) -> None:
        own: str | Array | float
        if isinstance(size, str):
            own = size
        else:
            sizes = real_array("sigma", size)
            own = real_list("sigma", sizes).copy() if sizes.ndim else float(sizes)
        low = -math.inf if below is None else real_number("below", below)
        high = math.inf if above is None else real_number("above", above)
        self._errors: Errors = (own, bool(log), bool(laplace), low, high)

    def __repr__(self) -> str:
        size, log, laplace, below, above = self._errors
        return f"Sigma({size!r}, log={log}, laplace={laplace}, below={below}, above={above})"


def errors_of(sigma: ArrayLike | str | Sigma) -> Errors:
    """The errors that `sigma` stands for."""
    return (sigma if isinstance(sigma, Sigma) else Sigma(sigma))._errors


class Occasion(NamedTuple):
    """One run of an experiment, and its measurements."""

    span: Span
    values: dict[str, Any]
    series: tuple[Series, ...] = ()
    equilibration: Equilibration | None = None

    def pack(self, names: Names) -> PackedOccasion:
        inputs = Inputs(names, self.span, self.values)
        inputs.require_one("an experiment", "make an experiment for each")
        return inputs.pack(), self.series, self.equilibration


class Experiment:
    """A span, the values that hold in it, and what was measured.

    The values are those of one run. They include the first guesses of what is fitted, unless the model has defaults.
    Each method changes the experiment, and returns it.
    """

    def __init__(self, span: Span, values: Values = None) -> None:
        self._occasions: tuple[Occasion, ...] = ()
        self._links: tuple[tuple[str, str], ...] = ()
        self.occasion(span, values)

    def occasion(self, span: Span, values: Values = None) -> Experiment:
        """Adds another run that shares the fitted values, as a second visit does.

        What is observed from here on was measured on that.
        """
        self._occasions += (Occasion(copy.deepcopy(span), copy.deepcopy(dict(items(values)))),)
        return self

    def _change(self, **fields: Any) -> Experiment:
        self._occasions = (*self._occasions[:-1], self._occasions[-1]._replace(**fields))
        return self

    def observe(self, name: str, t: ArrayLike, y: ArrayLike, sigma: ArrayLike | str | Sigma) -> Experiment:
        """Adds the measurements `y` of the state or output `name`.

        The times `t` lie within the span, in any order, and may repeat. An infinite one stands for the steady state. A
        `y` that is NaN is missing. `sigma` is the standard deviation of all or of each, the name of a parameter or an
        output that is that, or a `Sigma`.
        """
        series = (str(name), real_list("t", t).copy(), real_list("y", y).copy(), errors_of(sigma))
        return self._change(series=(*self._occasions[-1].series, series))

    def link(self, name: str, fitted: str) -> Experiment:
        """Has its parameter or start `name` take the value that the bounds call `fitted`, which may be any name."""
        self._links += ((str(name), str(fitted)),)
        return self

    def equilibrate(self, values: Mapping[str, float] | None = None, restart: Iterable[str] | str = ()) -> Experiment:
        """Has the span begin from the steady state that is reached with other `values` of parameters or starts.

        The states in `restart` begin from their own starts instead, as a drug that is added then does.
        """
        settings = [(str(name), real_number(name, value)) for name, value in items(values)]
        return self._change(equilibration=(settings, names_of("restart", restart)))

    def _pack(self, names: Names) -> PackedExperiment:
        first, *later = (occasion.pack(names) for occasion in self._occasions)
        return first, later, list(self._links)

    def __repr__(self) -> str:
        measured = listed(f"{len(times)} of {name}" for it in self._occasions for name, times, _, _ in it.series)
        spans = listed(str(it.span) for it in self._occasions)
        return f"<Experiment over {spans}, with {measured or 'no'} measurements>"
