"""diffrax under jit and vmap, in double precision if JAX_ENABLE_X64=1. Compiling is not timed."""

from functools import cache
from time import perf_counter
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import numpy as np

from common import Array, Request, serve, slopes


def pleiades(y: jax.Array) -> jax.Array:
    places = y[:14].reshape(2, 7)
    apart = places[:, None, :] - places[:, :, None]
    square = (apart**2).sum(axis=0) + jnp.eye(7)
    pulls = apart * (jnp.arange(1.0, 8.0) / (square * jnp.sqrt(square)))
    return jnp.concatenate([y[14:], pulls.sum(axis=2).ravel()])


@cache
def compiled(system: str, method: str, end: float, runs: int, states: int) -> Any:
    def field(t: Any, y: jax.Array, parameter: jax.Array) -> jax.Array:
        if system == "pleiades":
            return pleiades(y)
        return jnp.stack(slopes(system, list(y), parameter, t, jnp, float))

    def solve(parameter: jax.Array, start: jax.Array, tolerance: jax.Array) -> Any:
        solution = diffrax.diffeqsolve(
            diffrax.ODETerm(field),
            getattr(diffrax, method)(),
            0.0,
            end,
            None,
            start,
            parameter,
            stepsize_controller=diffrax.PIDController(rtol=tolerance, atol=tolerance),
            adjoint=diffrax.ForwardMode(),
            max_steps=20_000,
            throw=False,
        )
        return solution.ys[0]

    def with_derivatives(parameter: jax.Array, start: jax.Array, tolerance: jax.Array) -> Any:
        def end_twice(inputs: jax.Array) -> tuple[Any, Any]:
            last = solve(inputs[:2], start.at[0].set(inputs[2]), tolerance)
            return last, last

        derivatives, last = jax.jacfwd(end_twice, has_aux=True)(jnp.array([parameter, 1.0, start[0]]))
        return jnp.vstack([last, derivatives.T])

    sweep_all = jax.jit(jax.vmap(with_derivatives if system == "volterra3" else solve, in_axes=(0, 0, None)))
    return sweep_all.lower(np.zeros(runs), np.zeros((runs, states)), np.float64(0)).compile()


def sweep(request: Request) -> tuple[float, Array]:
    runs, states = request.starts.shape
    solve = compiled(request.system, request.method, request.end, runs, states)
    arguments = jax.device_put((request.parameters, request.starts, np.float64(request.tolerance)))
    started = perf_counter()
    ends = solve(*arguments).block_until_ready()
    return perf_counter() - started, np.asarray(ends)


if __name__ == "__main__":
    serve(sweep)
