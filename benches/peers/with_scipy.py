"""SciPy's `least_squares` on `solve_ivp`, for the fits of src/fits.rs. A case is the sigma and the levels."""

from time import perf_counter

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares

from common import Array, Request, serve

TIMES = np.array([0.25, 0.5, 1.0, 2.0, 4.0, 6.0, 8.0, 12.0, 24.0])
GUESS = np.log([1.0, 2.0, 20.0])
BOUNDS = (np.log([0.3, 0.1, 10.0]), np.log([10.0, 30.0, 100.0]))


def residuals(logarithms: Array, levels: Array, sigma: float, request: Request) -> Array:
    ka, clearance, volume = np.exp(logarithms)
    path = solve_ivp(
        lambda _, y: [-ka * y[0], ka * y[0] - clearance / volume * y[1]],
        (0.0, request.end),
        [100.0, 0.0],
        method=request.method,
        t_eval=TIMES,
        rtol=request.tolerance,
        atol=request.tolerance,
    )
    return np.asarray((path.y[1] / volume - levels) / sigma)


def sweep(request: Request) -> tuple[float, Array]:
    minima, started = np.zeros_like(request.starts), perf_counter()
    for row, sigma, levels in zip(minima, request.parameters, request.starts, strict=True):
        row[0] = 2 * least_squares(residuals, GUESS, bounds=BOUNDS, args=(levels, sigma, request)).cost
    return perf_counter() - started, minima


if __name__ == "__main__":
    serve(sweep)
