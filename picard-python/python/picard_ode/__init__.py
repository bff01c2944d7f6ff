"""Solve one system of ODEs thousands or millions of times, on the CPU's SIMD lanes or on a GPU.

>>> import picard_ode as po
>>> model = po.Model("param rate; init y = 1; dy/dt = -rate * y;")
>>> model.sweep((0, 1), {"rate": [0, 1, 2]})["y"].round(4)
array([1.    , 0.3679, 0.1353])
"""

from ._distributions import Distribution, LogNormal, LogUniform, Normal, Uniform
from ._doses import DoseRecords, just_before
from ._experiment import Experiment, Sigma
from ._fits import Fits, Fitted
from ._model import Model, devices, load
from ._native import VERSION as __version__
from ._native import Error
from ._options import Options
from ._outcome import RunWarning
from ._petab import Petab, load_petab
from ._runs import Runs
from ._search import FitOptions
from ._solution import Solution, SolveError
from ._statistics import SobolIndex, SobolIndices, Statistics
from ._table import Table

__all__ = [
    "Distribution",
    "DoseRecords",
    "Error",
    "Experiment",
    "FitOptions",
    "Fits",
    "Fitted",
    "LogNormal",
    "LogUniform",
    "Model",
    "Normal",
    "Options",
    "Petab",
    "RunWarning",
    "Runs",
    "Sigma",
    "SobolIndex",
    "SobolIndices",
    "Solution",
    "SolveError",
    "Statistics",
    "Table",
    "Uniform",
    "__version__",
    "devices",
    "just_before",
    "load",
    "load_petab",
]
