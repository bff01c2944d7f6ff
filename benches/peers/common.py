"""What the Python peers share: the systems, and the protocol of src/peers/foreign.rs."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Request:
    system: str
    method: str
    tolerance: float
    end: float
    parameters: Array
    starts: Array


def slopes(system: str, y: Sequence[Any], p: Any, t: Any, math: ModuleType, number: Any) -> list[Any]:
    """The right-hand side in the expressions of `math`, with constants of the type `number`."""
    if system == "lorenz":
        return [10.0 * (y[1] - y[0]), y[0] * (p - y[2]) - y[1], y[0] * y[1] - y[2] * (number(8) / 3)]
    if system == "kepler":
        pull = (y[0] ** 2 + y[1] ** 2) ** -1.5
        return [y[2], y[3], -y[0] * pull, -y[1] * pull]
    return [y[1], -0.5 * y[1] - math.sin(y[0]) + p * math.cos(t * (number(2) / 3))]


def serve(sweep: Callable[[Request], tuple[float, Array]]) -> None:
    """Answers requests with the seconds and the end states until the input closes."""
    while line := sys.stdin.buffer.readline():
        system, method, tolerance, end, runs, states = line.decode().split()
        data = sys.stdin.buffer.read(8 * int(runs) * (1 + int(states)))
        rows = np.frombuffer(data).reshape(int(runs), -1)
        seconds, ends = sweep(Request(system, method, float(tolerance), float(end), rows[:, 0], rows[:, 1:]))
        sys.stdout.buffer.write(np.append(seconds, ends).tobytes())
        sys.stdout.buffer.flush()
