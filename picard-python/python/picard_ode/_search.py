"""What a fit searches for, and how."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._arrays import count, real_array, real_number
from ._experiment import Errors, Sigma, errors_of
from ._names import Names, listed, names_of
from ._native import Error
from ._options import Options

Bounds = Mapping[str, tuple[float | None, float | None]]
Priors = Mapping[str, tuple[float, float | Sigma]]
Ranges = list[tuple[str, float, float, bool]]
Search = tuple[int, int, bool, float | None, list[str] | None]


class FitOptions(Options, total=False):
    """The keyword options of a fit, besides those of its runs.

    Attributes:
        starts: The number of searches, which is 1 by default. The first is from the first experiment's values, and the
            others are spread over the bounds. All advance together, as one sweep.
        max_iterations: The most trials of each, which is 300 by default.
        intervals: A level such as 0.95, at which each value gets a confidence interval from its profile.
        profiled: The names that get one, if not all are to.
    """

    starts: int
    max_iterations: int
    intervals: float | None
    profiled: Iterable[str] | None


def split(names: Names, is_each: bool, given: FitOptions) -> tuple[Search, Options]:
    """The options of the search, and those of its runs."""
    options: Any = dict(given)
    starts = count("starts", options.pop("starts", 1))
    iterations = count("max_iterations", options.pop("max_iterations", 300))
    level, profiled = options.pop("intervals", None), options.pop("profiled", None)
    if profiled is not None:
        level, profiled = 0.95 if level is None else level, names.expand(names_of("profiled", profiled))
    return (starts, iterations, is_each, None if level is None else real_number("intervals", level), profiled), options


def ranges(names: Names, bounds: Bounds, individual: Iterable[str]) -> Ranges:
    """Each value to fit, with its bounds and whether each experiment has its own."""
    if not isinstance(bounds, Mapping):
        raise Error('bad `bounds`: give a dict with the range of each name to fit, as in {"rate": (0.01, 10)}')
    found, own = [], set(names.expand(names_of("individual", individual)))
    given: Any
    for name, given in bounds.items():
        if isinstance(given, tuple | list) and len(given) == 2:
            given = (-np.inf if given[0] is None else given[0], np.inf if given[1] is None else given[1])
        ends = real_array(f"bounds of {name}", given)
        if ends.shape != (2,):
            raise Error(f"bad `bounds`: `{name}` has the shape {ends.shape}; give its least and its greatest value")
        found += [(element, float(ends[0]), float(ends[1]), element in own) for element in names.expand([name])]
    if missing := own - {name for name, *_ in found}:
        raise Error(f"bad `individual`: {listed(sorted(missing))} is not fitted; give it bounds")
    return found


def priors_of(names: Names, priors: Priors | None) -> list[tuple[str, float, Errors]]:
    """Each value that has a prior, with the centre and the errors of that."""
    try:
        return [
            (element, real_number(f"prior of {name}", centre), errors_of(sigma))
            for name, (centre, sigma) in dict(priors or {}).items()
            for element in names.expand([name])
        ]
    except (TypeError, ValueError):
        raise Error('bad `priors`: give a centre and a sigma for each name, as in {"rate": (1, 0.5)}') from None
