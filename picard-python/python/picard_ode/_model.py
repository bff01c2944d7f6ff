"""A model, and all that can be done with it."""

from __future__ import annotations

import copy
import html
import math
from collections.abc import Iterable, Iterator
from os import PathLike
from typing import TYPE_CHECKING, Any

from . import _native
from ._arrays import Entries, entries
from ._experiment import Experiment
from ._fits import Fits, Fitted
from ._inputs import Inputs, Packed, Span, Values
from ._names import Names, listed
from ._native import Error
from ._options import Options
from ._outcome import failures, warn
from ._runs import Runs
from ._search import Bounds, FitOptions, Priors, Ranges, priors_of, ranges, split
from ._solution import Solution, SolveError
from ._statistics import SobolIndices, Statistics

if TYPE_CHECKING:
    from typing_extensions import Unpack

# A notebook shows so many characters of a model's text.
_SHOWN = 4000


class Model:
    """A system of differential equations, compiled from its text. `str(model)` gives that back.

    >>> Model("param rho = 28; init x = 1; dx/dt = 10 * (y - x); dy/dt = x * (rho - z) - y; dz/dt = x * y - 8 / 3 * z;")
    <Model of x, y, z; with rho = 28>

    Its methods take a `span`, which is the first and the last time, and `values` by name: those of parameters such as
    "rho" and "mass[2]", of starts such as "start.x", and of tables. A start that is not given comes from the model's
    `init`, or is 0. `Options` describes the keyword options, such as `t_eval`, `rtol` and `device`.

    Raises:
        Error: At the first mistake in the text, with its line, its column and its remedy.
    """

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise Error(f"a model is made of text, and not of a {type(text).__name__}; for a file, call `load`")
        self._adopt(_native.Model(text))

    @classmethod
    def _of(cls, native: _native.Model) -> Model:
        model = object.__new__(cls)
        model._adopt(native)
        return model

    def _adopt(self, native: _native.Model) -> None:
        self._native, self._names = native, Names(native)
        self._data: dict[str, Entries] = {}

    def with_data(self, **arrays: Any) -> Model:
        """The model with numbers for its `data`, by name: lists, matrices, or sparse matrices of SciPy.

        All runs share them, and the model is compiled again for them.
        """
        model = copy.copy(self)
        model.__setstate__({name: entries(name, given) for name, given in arrays.items()})
        return model

    def __copy__(self) -> Model:
        model = object.__new__(type(self))
        model.__dict__.update(self.__dict__)
        return model

    def __setstate__(self, data: dict[str, Entries]) -> None:
        for name, own in data.items():
            self._native = self._native.with_data(name, *own)
        self._data = self._data | data

    @property
    def name(self) -> str:
        """The name that its text or its file gives it."""
        return self._names.model

    @property
    def parameters(self) -> dict[str, float | None]:
        """Its parameters, with their defaults."""
        return dict(self._names.defaults)

    @property
    def states(self) -> tuple[str, ...]:
        """The names of its states."""
        return self._names.states

    @property
    def outputs(self) -> tuple[str, ...]:
        """The names of its outputs."""
        return self._names.outputs

    @property
    def tracked(self) -> tuple[str, ...]:
        """The names of its tracked values."""
        return self._names.tracked

    @property
    def tables(self) -> tuple[str, ...]:
        """The names of its tables."""
        return self._names.tables

    @property
    def data(self) -> tuple[str, ...]:
        """The names of its arrays of data."""
        return self._names.data

    def _expanded(self, options: Options) -> Options:
        """`options`, with the elements of each array in their lists of names."""
        for key in ("sensitivities", "covariances"):
            if isinstance(names := options.get(key), Iterable):
                options[key] = self._names.expand([names] if isinstance(names, str) else names)
        return options

    def solve(self, span: Span, values: Values = None, **options: Unpack[Options]) -> Solution:
        """Solves one problem, and keeps its state at any time.

        Raises:
            SolveError: If the run fails. It has the `solution` up to there.
        """
        inputs = Inputs(self._names, span, values)
        inputs.require_one("`solve`", "call `sweep`")
        return self._solve(inputs.pack(), self._expanded(options), raises=True)

    def _solve(self, inputs: Packed, options: Options, raises: bool = False) -> Solution:
        native = self._native.solve(inputs, options)
        solution = Solution(self, native, (inputs, {name: copy.copy(value) for name, value in options.items()}))
        if raises and native.failure is not None:
            error = SolveError(native.failure)
            error.solution = solution
            raise error
        return solution

    def _runs(
        self, span: Span, values: Values, draws: tuple[int | None, int, bool]
    ) -> tuple[Inputs, Packed, tuple[int, ...]]:
        """The inputs of a sweep, and the shape of its runs."""
        inputs = Inputs(self._names, span, values)
        if not inputs.random and draws[0] is None:
            return inputs, inputs.pack(), inputs.shape
        drawn = inputs.draws(*draws)
        return inputs, inputs.pack(drawn), (*inputs.shape, drawn[1])

    def sweep(
        self,
        span: Span,
        values: Values = None,
        *,
        draws: int | None = None,
        seed: int = 0,
        low_discrepancy: bool = False,
        **options: Unpack[Options],
    ) -> Runs:
        """Solves a run for each combination of `values`.

        Values broadcast as in NumPy, and so do the ends of the span and lists of tables. A DataFrame gives a run for
        each row. Distributions add a last axis of `draws`, as in `statistics`.

        Warns:
            RunWarning: Once, if runs have failed. Their results are NaN.
        """
        inputs, packed, shape = self._runs(span, values, (draws, seed, low_discrepancy))
        native = self._native.sweep(packed, self._expanded(options))
        if native.failed or (native.overflowed and options.get("max_events")):
            warn(failures(native.failed, native.summary()))
        return Runs(self, native, shape, inputs.varied(), index=inputs.index, has_draws=shape != inputs.shape)

    def stream(
        self,
        span: Span,
        values: Values = None,
        *,
        draws: int | None = None,
        seed: int = 0,
        low_discrepancy: bool = False,
        **options: Unpack[Options],
    ) -> Iterator[Runs]:
        """As `sweep`, but chunk by chunk and in bounded memory. Each chunk has one axis, and its place as `rows`.

        Warns:
            RunWarning: Once, at the first chunk in which runs have failed.
        """
        inputs, packed, shape = self._runs(span, values, (draws, seed, low_discrepancy))
        stream, varied = self._native.stream(packed, self._expanded(options)), inputs.varied()

        def chunks() -> Iterator[Runs]:
            first, has_warned = 0, False
            for native in iter(stream.next, None):
                if native.failed and not has_warned:
                    has_warned = True
                    place = f"In the chunk from run {first} of {math.prod(shape)}, and perhaps in later ones, "
                    warn(place + failures(native.failed, native.summary()))
                index = (
                    inputs.index[first : first + len(native)] if inputs.index is not None and len(shape) == 1 else None
                )
                yield Runs(self, native, (len(native),), varied, first, index)
                first += len(native)

        return chunks()

    def statistics(
        self,
        span: Span,
        values: Values = None,
        *,
        draws: int | None = None,
        seed: int = 0,
        low_discrepancy: bool = False,
        **options: Unpack[Options],
    ) -> Statistics:
        """The mean, the spread and the quantiles of each result, over `draws` of the values that are distributions.

        Arrays broadcast to a grid, and each point of that gets the same draws: 10,000 by default. No run is kept, so
        memory does not grow with them. A draw depends only on the `seed`, its name and its number. With
        `low_discrepancy` they are a scrambled Sobol sequence, which converges sooner.

        Warns:
            RunWarning: Once, if runs have failed.
        """
        inputs = Inputs(self._names, span, values)
        native = self._native.statistics(
            inputs.pack(inputs.draws(draws, seed, low_discrepancy)), self._expanded(options)
        )
        if (outcome := native.outcome())[0]:
            warn(f"{failures(*outcome)}\nSo are their statistics; `without_failures()` gives those of the others.")
        return Statistics(self, native, inputs)

    def sobol(
        self,
        span: Span,
        values: Values = None,
        *,
        draws: int | None = None,
        seed: int = 0,
        low_discrepancy: bool = False,
        **options: Unpack[Options],
    ) -> SobolIndices:
        """How much of the variance of each result is due to each distribution. It is called as `statistics` is.

        With `d` distributions, each draw takes `d + 2` runs.
        """
        inputs = Inputs(self._names, span, values)
        native = self._native.sobol(inputs.pack(inputs.draws(draws, seed, low_discrepancy)), options)
        if (outcome := native.outcome())[0]:
            warn(failures(*outcome))
        return SobolIndices(self, native, inputs)

    def fit(
        self,
        experiments: Experiment | Iterable[Experiment],
        bounds: Bounds,
        *,
        priors: Priors | None = None,
        individual: Iterable[str] = (),
        **options: Unpack[FitOptions],
    ) -> Fitted:
        """Fits one set of values to all `experiments`, by maximum likelihood with exact derivatives.

        `bounds` has the range of each parameter or start to fit. One over 0 is searched in the logarithm, and its ends
        may be infinite. `priors` has a centre and a sigma for some of them, as if each had been measured once. Of the
        names in `individual`, each experiment has a value of its own, such as "volume@0". `FitOptions` has the
        `starts` and the `intervals`.

        Warns:
            RunWarning: If the fit has not converged.
        """
        fitted = self._fit(experiments, (ranges(self._names, bounds, individual), priors), False, options)[0]
        if not fitted.success:
            warn(fitted.message)
        return fitted

    def fit_each(
        self,
        experiments: Iterable[Experiment],
        bounds: Bounds,
        *,
        priors: Priors | None = None,
        **options: Unpack[FitOptions],
    ) -> Fits:
        """As `fit`, with a set of values for each experiment."""
        fits = self._fit(experiments, (ranges(self._names, bounds, ()), priors), True, options)
        if not fits.ok.all():
            warn(repr(fits))
        return fits

    def _fit(self, given: Any, unknowns: tuple[Ranges, Priors | None], is_each: bool, options: FitOptions) -> Fits:
        experiments = list(given) if isinstance(given, Iterable) else [given]
        if not all(isinstance(experiment, Experiment) for experiment in experiments):
            raise Error("give an `Experiment`, or a list of them, as in `Experiment(span).observe(name, t, y, sigma)`")
        (search, own), packed = split(self._names, is_each, options), [it._pack(self._names) for it in experiments]
        results = _native.fit(self._native, packed, unknowns[0], priors_of(self._names, unknowns[1]), search, own)
        groups = [it._occasions for it in experiments]
        return Fits(self, results, groups if is_each else [[it for group in groups for it in group]], own)

    def __str__(self) -> str:
        return self._native.text()

    def __repr__(self) -> str:
        defaults = (name if value is None else f"{name} = {value:g}" for name, value in self._names.defaults.items())
        parts = {
            "of": self.states,
            "with": list(defaults),
            "tables": self.tables,
            "giving": self.outputs + self.tracked,
        }
        return f"<Model {'; '.join(f'{word} {listed(names)}' for word, names in parts.items() if names)}>"

    def _repr_html_(self) -> str:
        text = str(self)
        shown = text if len(text) <= _SHOWN else f"{text[:_SHOWN]}\n..."
        return f"<code>{html.escape(repr(self))}</code><pre>{html.escape(shown)}</pre>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (str(self), self._data) == (str(other), other._data)

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> tuple[type[Model], tuple[str], dict[str, Entries]]:
        return type(self), (str(self),), self._data


def checked_path(path: str | PathLike[str]) -> str | PathLike[str]:
    """`path`, if it is one."""
    if not isinstance(path, str | PathLike):
        raise Error(f"a path is text or a `Path`, and not a {type(path).__name__}; for text at hand, call `Model`")
    return path


def load(path: str | PathLike[str]) -> Model:
    """The model in a file of the language, or of SBML. It is named after the file, unless its text has a name."""
    return Model._of(_native.Model.read(checked_path(path)))


def devices() -> dict[str, str]:
    """What the option `device` can name, each with a description. "gpu" stands for the best adapter."""
    return {"cpu": "All cores of the processor"} | {f"gpu:{k}": name for k, name in enumerate(_native.adapters())}
