"""A sweep of Lorenz's system as a user of Python has it, beside the same from Rust. `benches/run python` starts it."""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
import picard_ode as po
from scipy.integrate import solve_ivp

from common import Array

TEXT = "param rho; init x = 1; dx/dt = 10 * (y - x); dy/dt = x * (rho - z) - y; dz/dt = x * y - 8 / 3 * z;"
MODEL = po.Model(TEXT)
RHOS = np.linspace(0, 21, 10_000)
ERROR = 1e-7
# SciPy solves only every so many runs, and its time is scaled up.
SCIPY_STRIDE = 50
# Rust and Python take so many turns.
TURNS = 7


def lorenz(_: Any, u: Any, rho: Any) -> tuple[Any, Any, Any]:
    return 10 * (u[1] - u[0]), u[0] * (rho - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]


def by_picard(rhos: Array, tolerance: float) -> Array:
    runs = MODEL.sweep((0, 1), {"rho": rhos}, rtol=tolerance, threads=1)
    return np.stack([runs[name] for name in "xyz"], -1)


def by_scipy(rhos: Array, tolerance: float) -> Array:
    solve = partial(solve_ivp, lorenz, (0, 1), [1, 0, 0], "DOP853", rtol=tolerance, atol=tolerance)
    return np.array([solve(args=(rho,)).y[:, -1] for rho in rhos])


def diffrax_sweep() -> Callable[[Array, float], Array]:
    """A function that has not been compiled yet."""
    import diffrax
    import jax
    import jax.numpy as jnp

    def solve(rho: Any, tolerance: Any) -> Any:
        term = diffrax.ODETerm(lambda t, u, rho: jnp.stack(lorenz(t, u, rho)))
        control = diffrax.PIDController(rtol=tolerance, atol=tolerance)
        start = jnp.array([1.0, 0.0, 0.0])
        return diffrax.diffeqsolve(term, diffrax.Dopri8(), 0, 1, None, start, rho, stepsize_controller=control).ys[0]

    sweep = jax.jit(jax.vmap(solve, in_axes=(0, None)))
    return lambda rhos, tolerance: np.asarray(sweep(rhos, tolerance))


def least_time(call: Callable[[], object], calls: int) -> float:
    def once() -> float:
        started = perf_counter()
        call()
        return perf_counter() - started

    return min(once() for _ in range(calls))


def loosest(sweep: Callable[[Array, float], Array], truth: Array) -> float:
    """The loosest tolerance that meets the error, in steps of a quarter of a decade."""
    tolerances = (10 ** (-k / 4) for k in range(16, 52))
    scale = np.maximum(1, abs(truth))
    return next(it for it in tolerances if (abs(sweep(RHOS[::SCIPY_STRIDE], it) - truth) / scale).max() <= ERROR)


def peers() -> None:
    """Each peer has one core. The first call of Picard includes parsing its model."""
    truth = by_scipy(RHOS[::SCIPY_STRIDE], 1e-13)
    ours, theirs = loosest(by_picard, truth), loosest(by_scipy, truth)
    first = least_time(lambda: po.Model(TEXT).sweep((0, 1), {"rho": RHOS}, rtol=ours, threads=1)["z"], 5)
    scipy = least_time(partial(by_scipy, RHOS[::SCIPY_STRIDE], theirs), 3) * SCIPY_STRIDE
    fresh = partial(diffrax_sweep(), RHOS, loosest(diffrax_sweep(), truth))
    print("| 10,000 runs | First call, ms | Later calls, ms |\n|---|--:|--:|")
    print(f"| Picard | {first * 1e3:.1f} | {least_time(partial(by_picard, RHOS, ours), 20) * 1e3:.1f} |")
    print(f"| `solve_ivp` in a loop | {scipy * 1e3:,.0f} | {scipy * 1e3:,.0f} |")
    print(f"| diffrax | {least_time(fresh, 1) * 1e3:,.0f} | {least_time(fresh, 5) * 1e3:,.0f} |")


def call(rhos: Array, threads: int | None) -> object:
    if len(rhos) == 1:
        return MODEL.solve((0, 1), {"rho": rhos[0]})["end.z"]
    return MODEL.sweep((0, 1), {"rho": rhos}, threads=threads)["z"]


def overheads(rust: str) -> None:
    print("| Runs | Threads | Rust, µs | Python, µs |\n|--:|--:|--:|--:|")
    for runs, threads, calls in [(10_000, 1, 20), (10_000, None, 20), (32, 1, 2000), (32, None, 2000), (1, 1, 2000)]:
        command, ours = (
            [rust, TEXT, str(runs), str(threads or 0), str(calls)],
            partial(call, np.linspace(0, 21, runs), threads),
        )
        times = [(float(subprocess.check_output(command)), least_time(ours, calls)) for _ in range(TURNS)]
        print(f"| {runs:,} | {threads or 'All'} | {' | '.join(f'{it * 1e6:,.0f}' for it in np.min(times, 0))} |")
    first = f"import picard_ode as po; po.Model({TEXT!r}).sweep((0, 1), {{'rho': range(100)}})['z']"
    seconds = least_time(lambda: subprocess.check_call([sys.executable, "-c", first]), 5)
    print(f"\nFrom the start of Python to a first result: {seconds:.2f} s\n")


if __name__ == "__main__":
    overheads(sys.argv[1])
    os.environ["JAX_ENABLE_X64"] = "1"
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    peers()
