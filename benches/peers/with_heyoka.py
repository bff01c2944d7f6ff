"""heyoka in batch mode, and in extended precision as the reference.

Only `propagate_until` or `propagate_grid` is timed, less the time of a call over an empty span. That
takes out the JIT, Python's overhead and the loading of each batch.
"""

import math
from dataclasses import replace
from functools import cache
from itertools import combinations
from time import perf_counter
from typing import Any

import heyoka as hy
import numpy as np

from common import Array, Request, serve, slopes

# The component whose fall under 0 ends a run.
STOPS_AT = {"projectile": 1, "harvest": 2}
# The system with derivatives, and their start: each component by two rates and by the first start.
VARIED = "volterra3"
VARIATIONS = [0.0, 0.0, 1.0, 0.0, 0.0, 0.0]


def pleiades(y: list[Any], number: Any) -> list[Any]:
    """Each pair's pull is computed once, as in heyoka's own N-body model."""
    terms: list[list[Any]] = [[] for _ in range(14)]
    for i, j in combinations(range(7), 2):
        apart = [y[j] - y[i], y[7 + j] - y[7 + i]]
        pull = hy.sum([along**2 for along in apart]) ** -1.5
        for axis, along in enumerate(apart):
            terms[7 * axis + i].append(number(j + 1) * (along * pull))
            terms[7 * axis + j].append(number(-i - 1) * (along * pull))
    return y[14:] + [hy.sum(parts) for parts in terms]


def ring(y: list[Any], number: Any) -> list[Any]:
    size = len(y)
    pulls = [hy.sin(y[(i + 1) % size] - y[i]) for i in range(size)]
    return [number(i) / size + hy.par[0] * (pulls[i] - pulls[i - 1]) for i in range(size)]


def crowd(y: list[Any], number: Any) -> list[Any]:
    """By its mean field."""
    size = len(y)
    sine, cosine = (hy.par[0] / number(size) * hy.sum([wave(phase) for phase in y]) for wave in (hy.sin, hy.cos))
    return [number(i) / size + (sine * hy.cos(y[i]) - cosine * hy.sin(y[i])) for i in range(size)]


def equations(system: str, states: int, number: Any) -> Any:
    y = list(hy.make_vars(*(f"y{i}" for i in range(states))))
    if system == VARIED:
        rates = [hy.par[0], hy.par[1]]
        return hy.var_ode_sys(list(zip(y, slopes(system, y, rates, hy.time, hy, number), strict=True)), [*rates, y[0]])
    networks = {"pleiades": pleiades, "ring": ring, "crowd": crowd}
    right = networks[system](y, number) if system in networks else slopes(system, y, hy.par[0], hy.time, hy, number)
    return list(zip(y, right, strict=True))


def events(system: str, kind: Any, **options: Any) -> list[Any]:
    if system not in STOPS_AT:
        return []
    return [kind(hy.expression(f"y{STOPS_AT[system]}"), direction=hy.event_direction.negative, **options)]


@cache
def integrator(system: str, states: int, batch: int, order: int) -> Any:
    """The tolerance matters only through the order, so each order is compiled once."""
    return hy.taylor_adaptive_batch(
        equations(system, states, float),
        np.ones((states, batch)),
        tol=math.exp(3 - 2 * order),
        fast_math=True,
        # Written out, a large system takes minutes to compile for each order.
        compact_mode=states > 8,
        t_events=events(system, hy.t_event_batch),
    )


def reference(request: Request, own_states: int) -> Array:
    precise, (runs, states) = np.longdouble, request.starts.shape
    solver = hy.taylor_adaptive(
        equations(request.system, own_states, precise),
        np.ones(own_states, precise),
        fp_type=precise,
        compact_mode=True,
        t_events=events(request.system, hy.t_event, fp_type=precise),
    )
    results = np.empty((runs, request.samples, states))
    for run, start in enumerate(request.starts):
        solver.time, solver.state[:], solver.pars[:1], solver.pars[1:] = precise(0), start, request.parameters[run], 1
        if request.samples > 1:
            results[run] = solver.propagate_grid(np.linspace(precise(0), request.end, request.samples))[-1]
        else:
            if solver.with_events:
                solver.reset_cooldowns()
            solver.propagate_until(precise(request.end))
            results[run] = solver.state
    return results


def until_events(solver: Any, end: float) -> list[float]:
    """An event ends the call for the whole batch, so the others go on in further calls. Times each."""
    solver.reset_cooldowns()
    ends, seconds = np.full(solver.batch_size, end), []
    while (solver.time < ends).any():
        targets, before = ends.tolist(), perf_counter()
        solver.propagate_until(targets)
        seconds.append(perf_counter() - before)
        outcomes = [int(outcome) for outcome, *_ in solver.propagate_res]
        stopped = np.isin(outcomes, [-1, int(hy.taylor_outcome.err_nf_state)])
        ends[stopped] = solver.time[stopped]
        solver.set_time(solver.time.copy())
    return seconds


def with_derivatives(request: Request) -> tuple[float, Array]:
    """Solves the variational equations as a system of their own. The second rate stays 1."""
    runs, states = request.starts.shape
    seconds, ends = plain(replace(request, samples=1, starts=np.hstack([request.starts, [VARIATIONS] * runs])), states)
    derivatives = ends[:, 0, states:].reshape(runs, states, -1).transpose(0, 2, 1)
    return seconds, np.concatenate([ends[:, :, :states], derivatives], axis=1)


def sweep(request: Request) -> tuple[float, Array]:
    return with_derivatives(request) if request.system == VARIED else plain(request, request.starts.shape[1])


def plain(request: Request, own_states: int) -> tuple[float, Array]:
    if request.method == "reference":
        return 0.0, reference(request, own_states)
    batch, (runs, states) = int(request.method.removeprefix("batch")), request.starts.shape
    order = max(2, math.ceil(1 - math.log(request.tolerance) / 2))
    solver = integrator(request.system, own_states, batch, order)
    grid = np.linspace(np.zeros(batch), request.end, request.samples)
    nowhere: Any
    whole: Any
    propagate, nowhere, whole = solver.propagate_until, 0.0, request.end
    if request.samples > 1:
        propagate, nowhere, whole = solver.propagate_grid, grid[:1], grid
    seconds, overheads, results = [], [], np.empty((runs, request.samples, states))
    for first in range(0, runs, batch):
        solver.set_time(0.0)
        solver.state[:] = request.starts[first : first + batch].T
        solver.pars[:1], solver.pars[1:] = request.parameters[first : first + batch], 1
        before = perf_counter()
        propagate(nowhere)
        between = perf_counter()
        overheads.append(between - before)
        if solver.with_events:
            seconds += until_events(solver, request.end)
        else:
            returned = propagate(whole)
            seconds.append(perf_counter() - between)
        results[first : first + batch] = (returned[-1] if request.samples > 1 else solver.state[None]).transpose(
            2, 0, 1
        )
    # The median, as an interruption of an empty call must not count in heyoka's favour.
    return sum(seconds) - len(seconds) * float(np.median(overheads)), results


if __name__ == "__main__":
    serve(sweep)
