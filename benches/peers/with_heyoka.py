"""heyoka in batch mode, and in extended precision as the reference.

Only `propagate_until` is timed, less the time of the same call over an empty span. That takes out
the JIT, Python's overhead and the loading of each batch.
"""

import math
from functools import cache
from itertools import combinations
from time import perf_counter
from typing import Any

import heyoka as hy
import numpy as np

from common import Array, Request, serve, slopes


def pleiades(y: list[Any]) -> list[Any]:
    """Each pair's pull is computed once, as in heyoka's own N-body model."""
    terms: list[list[Any]] = [[] for _ in range(14)]
    for i, j in combinations(range(7), 2):
        apart = [y[j] - y[i], y[7 + j] - y[7 + i]]
        pull = hy.sum([along**2 for along in apart]) ** -1.5
        for axis, along in enumerate(apart):
            terms[7 * axis + i].append(float(j + 1) * (along * pull))
            terms[7 * axis + j].append(float(-i - 1) * (along * pull))
    return y[14:] + [hy.sum(parts) for parts in terms]


def equations(system: str, states: int, number: Any) -> list[tuple[Any, Any]]:
    y = list(hy.make_vars(*(f"y{i}" for i in range(states))))
    right = pleiades(y) if system == "pleiades" else slopes(system, y, hy.par[0], hy.time, hy, number)
    return list(zip(y, right, strict=True))


@cache
def integrator(system: str, states: int, batch: int, order: int, compact: bool) -> Any:
    """The tolerance matters only through the order, so each order is compiled once."""
    tolerance = math.exp(3 - 2 * order)
    system_equations = equations(system, states, float)
    start = np.ones((states, batch))
    return hy.taylor_adaptive_batch(system_equations, start, tol=tolerance, fast_math=True, compact_mode=compact)


def reference(request: Request) -> Array:
    precise, states = np.longdouble, request.starts.shape[1]
    system_equations = equations(request.system, states, precise)
    solver = hy.taylor_adaptive(system_equations, np.ones(states, precise), fp_type=precise, compact_mode=True)
    ends = np.empty_like(request.starts)
    for run, start in enumerate(request.starts):
        solver.time, solver.state[:], solver.pars[:] = precise(0), start, request.parameters[run]
        solver.propagate_until(precise(request.end))
        ends[run] = solver.state
    return ends


def sweep(request: Request) -> tuple[float, Array]:
    if request.method == "reference":
        return 0.0, reference(request)
    size, _, mode = request.method.removeprefix("batch").partition("-")
    batch, (runs, states) = int(size), request.starts.shape
    order = max(2, math.ceil(1 - math.log(request.tolerance) / 2))
    solver = integrator(request.system, states, batch, order, mode == "compact")
    propagate, seconds, ends = solver.propagate_until, 0.0, np.empty_like(request.starts)
    overheads = []
    for first in range(0, runs, batch):
        solver.set_time(0.0)
        solver.state[:] = request.starts[first : first + batch].T
        solver.pars[:] = request.parameters[first : first + batch]
        before = perf_counter()
        propagate(0.0)
        between = perf_counter()
        propagate(request.end)
        seconds += perf_counter() - between
        overheads.append(between - before)
        ends[first : first + batch] = solver.state.T
    # The median, as an interruption of an empty call must not count in heyoka's favour.
    return seconds - len(overheads) * float(np.median(overheads)), ends


if __name__ == "__main__":
    serve(sweep)
