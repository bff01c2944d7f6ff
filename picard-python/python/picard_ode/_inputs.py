"""The span and the values of a call, checked and made ready to broadcast."""

from __future__ import annotations

import math
import reprlib
import sys
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, count, real_array, real_number
from ._distributions import Distribution, LogNormal, LogUniform, Normal, Uniform
from ._names import Names, lengths
from ._native import Error
from ._table import Table

if TYPE_CHECKING:
    import pandas as pd

Span: TypeAlias = "Sequence[ArrayLike] | Array"
Values: TypeAlias = "Mapping[str, ArrayLike | Distribution | Table | Sequence[Table]] | pd.DataFrame | pd.Series | None"

Column = float | Array
Tables = list[tuple[str, list[Table], Column]]
Draws = tuple[list[tuple[str, str, float, float]], int, int, bool]
Packed = tuple[tuple[int, ...], tuple[Column, Column], list[str], list[Column], Tables, Draws | None]

DEFAULT_DRAWS = 10_000
# The most axes of NumPy 1, less those of the draws, the elements and the times.
_MAX_AXES = 29


def _column(name: str, given: Any) -> Column:
    if isinstance(given, float) or (type(given) is int and abs(given) < 2**64):
        return float(given)
    array = real_array(name, given)
    return array if array.ndim else float(array)


def _compact(column: Column) -> Column:
    """`column` without the repeats that broadcasting has made in it."""
    if isinstance(column, float) or 0 not in column.strides or column.size == 0:
        return column
    return column[tuple(slice(None) if stride else slice(1) for stride in column.strides)]


def items(values: Any) -> list[tuple[Any, Any]]:
    """The names and the values of a dict, a table of named columns, or nothing."""
    if values is None:
        return []
    if hasattr(values, "items"):
        return list(values.items())
    names = getattr(values, "columns", None) or getattr(getattr(values, "dtype", None), "names", None)
    if names is None:
        raise Error(
            f'the values are {reprlib.repr(values)}; give a dict, as in {{"rho": 28, "start.x": 1}}, or a DataFrame'
        )
    return [(name, values[name]) for name in names]


class Inputs:
    """What a call has been given.

    Attributes:
        shape: That to which the arrays broadcast.
        numbers: The number or the array for each parameter and start.
        random: The distribution of each that is drawn.
        index: The labels of the rows, if the values are a DataFrame.
    """

    def __init__(self, names: Names, span: Span, values: Values) -> None:
        self.numbers: dict[str, Column] = {}
        self.random: dict[str, Distribution] = {}
        self.index: pd.Index[Any] | None = getattr(values, "index", None) if hasattr(values, "columns") else None
        self._tables: Tables = []
        self._labels: dict[int, tuple[str, Any, Any]] = {}
        try:
            first, last = span
        except (TypeError, ValueError):
            raise Error(f"the span is {reprlib.repr(span)}; give its first and its last time, as in (0, 10)") from None
        self._span = (_column("span", first), _column("span", last))
        for name, given in items(values):
            try:
                self._add(names, name, given)
            except Error:
                # A name that the model lacks is the first thing to mend.
                if isinstance(name, str) and name not in names.tables and names.elements(name) is None:
                    names.as_input(name)
                raise
        self.shape = self._broadcast()

    def _add(self, names: Names, name: str, given: Any) -> None:
        elements = names.elements(name)
        if name in self.numbers or name in self.random:
            raise Error(f"`{name}` is given twice; keep one")
        if name in names.tables or isinstance(given, Table):
            self._add_tables(name, given)
        elif elements is None and isinstance(given, Distribution):
            self.random[name] = given
        elif elements is None:
            self.numbers[name] = _column(name, given)
            self._check_labels(name, given)
        elif isinstance(given, Distribution):
            for element in elements:
                self._add(names, element, given)
        else:
            array, own = real_array(name, given), lengths(elements)
            if array.ndim > 0 and array.shape[-len(own) :] != own:
                raise Error(
                    f"`{name}` has {' by '.join(map(str, own))} elements, and its values have the shape {array.shape}; "
                    f"give one for each along the last {'axis' if len(own) == 1 else 'two axes'}, "
                    f"or name an element, as in `{elements[0]}`"
                )
            array = array.reshape((*array.shape[: -len(own)], len(elements))) if array.ndim else array
            for k, element in enumerate(elements):
                self._add(names, element, array[..., k] if array.ndim else array)

    def _check_labels(self, name: str, given: Any) -> None:
        """Refuses an array of pandas or xarray whose labels would pair it otherwise than its places do."""
        if isinstance(given, float | np.ndarray | list):
            return
        dims = getattr(given, "dims", ())
        axes = [(dim, given.indexes.get(dim)) for dim in dims] or [(None, it) for it in getattr(given, "axes", ())]
        for k, (dim, labels) in enumerate(reversed(axes)):
            other, other_dim, other_labels = self._labels.setdefault(k, (name, dim, labels))
            are_labelled = labels is not None and other_labels is not None
            if len({dim, other_dim} - {None}) > 1 or (are_labelled and not labels.equals(other_labels)):
                raise Error(
                    f"`{other}` and `{name}` have different labels, and values pair by their places; "
                    "put them in one DataFrame, call `xarray.broadcast`, or give plain arrays"
                )

    def _add_tables(self, name: str, given: Any) -> None:
        tables = np.asarray(given, dtype=object)
        if not all(isinstance(table, Table) for table in tables.flat):
            raise Error(f"`{name}` is a table; give a `Table`, as in `Table.linear(x, y)`, or a list of them")
        places = np.arange(tables.size, dtype=np.float64).reshape(tables.shape)
        self._tables.append((name, list(tables.flat), places))

    def _arrays(self) -> list[tuple[str, Array]]:
        columns = [("span", end) for end in self._span] + [(name, places) for name, _, places in self._tables]
        return [(name, it) for name, it in (*columns, *self.numbers.items()) if not isinstance(it, float) and it.ndim]

    def _broadcast(self) -> tuple[int, ...]:
        arrays = self._arrays()
        shapes = {array.shape for _, array in arrays} | (set() if self.index is None else {(len(self.index),)})
        try:
            shape = shapes.pop() if len(shapes) == 1 else np.broadcast_shapes(*shapes) if shapes else ()
        except ValueError as error:
            listed = ", ".join(f"`{name}` {array.shape}" for name, array in arrays)
            remedy = "give as many of each, or make a grid by a new axis, as in `values[:, None]`"
            cause = "have too many runs; give fewer" if "large" in str(error) else f"do not broadcast; {remedy}"
            raise Error(f"the shapes {listed} {cause}") from None
        if len(shape) > _MAX_AXES or math.prod(shape) > sys.maxsize:
            raise Error(f"the values have the shape {shape}, which is too large; give fewer")
        return shape

    def varied(self) -> list[str]:
        """The names whose values may differ between runs."""
        return [name for name, it in self.numbers.items() if not isinstance(it, float)] + list(self.random)

    def require_one(self, call: str, remedy: str) -> None:
        """Refuses values that make more than one problem."""
        for name in (*(name for name, _ in self._arrays()), *self.random):
            raise Error(
                f"{call} takes one value of each, and `{name}` is an array or is drawn; give a number, or {remedy}"
            )

    def draws(self, number: int | None, seed: int, is_even: bool) -> Draws:
        """What makes them a study with this `number` of draws."""
        for name, array in (*(("span", end) for end in self._span), *((it[0], it[2]) for it in self._tables)):
            if np.size(array) != 1:
                raise Error(f"`{name}` differs between runs, and a study has only one; call it once for each")
        if number is not None and not self.random:
            raise Error(
                "bad `draws`: no value is a distribution, such as `Normal(1, 0.1)`; give one, or leave this out"
            )
        laws = []
        for name, law in self.random.items():
            if type(law) not in (Uniform, Normal, LogUniform, LogNormal):
                raise Error(
                    f"`{name}` has no known distribution; give `Uniform`, `Normal`, `LogUniform` or `LogNormal`"
                )
            first, second = (real_number(f"{field} of {name}", value) for field, value in vars(law).items())
            laws.append((name, type(law).__name__, first, second))
        number = count("draws", number) if number is not None else DEFAULT_DRAWS if laws else 1
        return laws, number, count("seed", seed), bool(is_even)

    def pack(self, draws: Draws | None = None) -> Packed:
        """What the compiled part takes."""
        # A study gets its grid from the arrays, so each must keep its length.
        columns = [column if draws else _compact(column) for column in self.numbers.values()]
        return self.shape, self._span, list(self.numbers), columns, self._tables, draws
