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
    samples: int
    parameters: Array
    starts: Array


def neuron(y: Sequence[Any], p: Any, math: ModuleType) -> list[Any]:
    v, m, h, n = y
    sodium, potassium = (-0.1 * (v + shift) for shift in (40.0, 55.0))
    return [
        p - 120.0 * (m * m) * m * h * (v - 50.0) - 36.0 * ((n * n) * (n * n)) * (v + 77.0) - 0.3 * (v + 54.4),
        sodium / math.expm1(sodium) * (1.0 - m) - 4.0 * math.exp(-(v + 65.0) / 18.0) * m,
        0.07 * math.exp(-0.05 * (v + 65.0)) * (1.0 - h) - h * math.sigmoid(0.1 * (v + 35.0)),
        0.1 * potassium / math.expm1(potassium) * (1.0 - n) - 0.125 * math.exp(-(v + 65.0) / 80.0) * n,
    ]


def amplifier(u: Sequence[Any], p: Any, t: Any, math: ModuleType, number: Any) -> list[Any]:
    """With its two algebraic equations differentiated, and its currents in microamperes."""
    entry, other, thermal, pace = number(1000), number(1000) / 9, number(26) / 1000, 200 * np.arccos(number(-1))
    g = math.expm1((u[1] - u[2]) / thermal)
    conductance = (g + 1.0) / thermal
    first = (p * math.sin(pace * t) - u[0]) * entry
    third = (g - u[2] * other) / 2.0
    fourth = ((6.0 - u[3]) * other - 0.99 * g) / 3.0
    drive = (p * pace * math.cos(pace * t) - first) * entry + 0.01 * conductance * third
    second = drive / (0.01 * conductance + (entry + 2 * other))
    fifth = -(0.99 * conductance * (second - third) / other + fourth) / 2.0
    return [first + second, second, third, fourth + fifth, fifth]


def slopes(system: str, y: Sequence[Any], p: Any, t: Any, math: ModuleType, number: Any) -> list[Any]:
    """The right-hand side in the expressions of `math`, with constants of the type `number`."""
    if system == "amplifier":
        return amplifier(y, p, t, math, number)
    if system == "lorenz":
        return [10.0 * (y[1] - y[0]), y[0] * (p - y[2]) - y[1], y[0] * y[1] - y[2] * (number(8) / 3)]
    if system == "kepler":
        pull = (y[0] ** 2 + y[1] ** 2) ** -1.5
        return [y[2], y[3], -y[0] * pull, -y[1] * pull]
    if system == "orbit":
        pull = -p * (y[0] ** 2 + y[1] ** 2) ** -1.5
        return [y[2], y[3], y[0] * pull, y[1] * pull]
    if system in ("volterra", "harvest"):
        meetings = y[0] * y[1]
        return [p * y[0] - meetings, meetings - 3.0 * y[1], -y[1]][: len(y)]
    if system == "volterra3":
        meetings = y[0] * y[1]
        return [p[0] * y[0] - p[1] * meetings, meetings - 3.0 * y[1]]
    if system == "acrobat":
        s, c, upper, lower = math.sin(y[0] - y[1]), math.cos(y[0] - y[1]), math.sin(y[0]), math.sin(y[1])
        first = p * (lower * c - 2.0 * upper) - s * (y[2] ** 2 * c + y[3] ** 2)
        second = 2.0 * p * (upper * c - lower) + s * (2.0 * y[2] ** 2 + y[3] ** 2 * c)
        return [y[2], y[3], first / (2.0 - c**2), second / (2.0 - c**2)]
    if system == "sir":
        infections = p * (y[0] * y[1])
        return [-infections, infections - 0.1 * y[1], 0.1 * y[1]]
    if system == "toggle":
        return [5.0 / (1.0 + y[1] ** p) - y[0], 4.0 / (1.0 + y[0] ** p) - y[1]]
    if system == "wilson":
        inputs = [1.3 * (16.0 * y[0] - 12.0 * y[1] + p - 4.0), 2.0 * (15.0 * y[0] - 3.0 * y[1] - 3.7)]
        return [math.sigmoid(a) - own for a, own in zip(inputs, y, strict=True)]
    if system == "neuron":
        return neuron(y, p, math)
    if system == "goodwin":
        return [p / (1.0 + y[2] ** 10) - 0.4 * y[0], y[0] - 0.4 * y[1], y[1] - 0.4 * y[2]]
    if system == "reactor":
        rate = p * (1.0 - y[0]) * math.exp(y[1])
        return [rate - y[0], 14.0 * rate - 3.0 * y[1]]
    if system == "projectile":
        drag = p * math.sqrt(y[2] ** 2 + y[3] ** 2)
        return [y[2], y[3], -drag * y[2], -drag * y[3] - 9.8]
    return [y[1], -0.5 * y[1] - math.sin(y[0]) + p * math.cos(t * (number(2) / 3))]


def serve(sweep: Callable[[Request], tuple[float, Array]]) -> None:
    """Answers requests with the seconds and the states until the input closes."""
    while line := sys.stdin.buffer.readline():
        system, method, tolerance, end, runs, states, samples = line.decode().split()
        data = sys.stdin.buffer.read(8 * int(runs) * (1 + int(states)))
        rows = np.frombuffer(data).reshape(int(runs), -1)
        request = Request(system, method, float(tolerance), float(end), int(samples), rows[:, 0], rows[:, 1:])
        seconds, ends = sweep(request)
        sys.stdout.buffer.write(np.append(seconds, ends).tobytes())
        sys.stdout.buffer.flush()
