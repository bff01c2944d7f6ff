"""Loading and sweeping SBML, beside libroadrunner. `benches/run sbml FILE...` starts it."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import picard_ode as po
import roadrunner

from common import Array

TIMES = np.linspace(0, 100, 101)
RUNS = 1000
# libroadrunner solves only so many of the runs, and its time is scaled up.
PEER_RUNS = 20
# Each of its parameters is scattered by up to this factor either way.
SCATTER = 2


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    started = perf_counter()
    result = call()
    return perf_counter() - started, result


def sweep_peer(peer: Any, values: dict[str, Array]) -> None:
    for run in range(PEER_RUNS):
        peer.reset()
        for name, column in values.items():
            peer.model[name] = column[run]
        peer.simulate(times=TIMES)


def race(path: str) -> tuple[float, float] | None:
    """The peer's time over Picard's, for loading and for a sweep. Both have a relative tolerance of 1e-6."""
    try:
        (ours, model), (theirs, peer) = timed(partial(po.load, path)), timed(partial(roadrunner.RoadRunner, path))
        # The peer has local parameters as constants of its code.
        defaults, rng = model.parameters, np.random.default_rng(1)
        names = [name for name in peer.model.getGlobalParameterIds() if defaults.get(name)]
        values = {name: defaults[name] * SCATTER ** rng.uniform(-1, 1, RUNS) for name in names}
        if not values:
            return None
        peer_sweep = timed(partial(sweep_peer, peer, values))[0] * RUNS / PEER_RUNS
    except (po.Error, RuntimeError):
        return None
    options: po.Options = {"t_eval": TIMES, "rtol": 1e-6, "threads": 1, "progress": False}
    sweep, runs = timed(lambda: model.sweep((0, 100), values, **options))
    print(
        f"{path}: {len(model.states)} states, {np.sum(~runs.ok)} runs failed, {sweep / RUNS * 1e6:.0f} µs a run; "
        f"loading {theirs / ours:.1f}, sweep {peer_sweep / sweep:.1f}",
        flush=True,
    )
    return theirs / ours, peer_sweep / sweep


if __name__ == "__main__":
    warnings.simplefilter("ignore", po.RunWarning)
    roadrunner.Logger.disableConsoleLogging()
    ratios = np.array([it for it in map(race, sys.argv[1:]) if it is not None])
    for title, column in zip(("Loading", "Sweep"), ratios.T, strict=True):
        print(f"{title}: median {np.median(column):.1f}, least {column.min():.1f}, of {len(column)} models")
