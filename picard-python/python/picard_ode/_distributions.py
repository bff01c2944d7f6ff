"""The distributions that a value can be drawn from."""

from dataclasses import dataclass


class Distribution:
    """What a value is drawn from: `Uniform`, `Normal`, `LogUniform` or `LogNormal`."""


@dataclass(frozen=True)
class Uniform(Distribution):
    """Evenly between `low` and `high`."""

    low: float
    high: float


@dataclass(frozen=True)
class Normal(Distribution):
    """Gauss's distribution, with this `mean` and standard deviation."""

    mean: float
    std: float


@dataclass(frozen=True)
class LogUniform(Distribution):
    """Evenly over the decades between `low` and `high`, which are the positive values themselves."""

    low: float
    high: float


@dataclass(frozen=True)
class LogNormal(Distribution):
    """Values whose natural logarithm has this `mean` and standard deviation, as in NumPy. The median is `exp(mean)`."""

    mean: float
    std: float
