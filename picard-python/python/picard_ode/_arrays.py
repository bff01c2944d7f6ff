"""Users' numbers as arrays of doubles."""

import operator
import reprlib
from numbers import Number
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._native import Error

Array = NDArray[np.float64]
Integers = NDArray[np.int64]

_REMEDIES = {
    "c": "complex numbers; give real ones",
    "m": "durations; divide them by a unit of time",
    "M": "dates; count the time from one of them",
    "S": "text; give numbers",
    "T": "text; give numbers",
    "U": "text; give numbers",
}


def real_array(name: str, given: Any) -> Array:
    """The numbers `given` for `name`. They are copied only if they are not aligned doubles. A missing one becomes NaN."""
    if type(given) is np.ndarray and given.dtype == np.float64 and given.flags.aligned:
        return given
    try:
        array = np.asarray(given)
        if array.dtype.kind == "O" and array.ndim > 0 and hasattr(given, "to_numpy"):
            array = given.to_numpy(na_value=np.nan)
        if array.dtype.kind in "biuf" or all(isinstance(item, Number) for item in array.flat):
            array = np.require(array, np.float64, "A") if array.dtype.kind not in "cm" else array
    except (OverflowError, TypeError, ValueError) as error:
        raise Error(f"`{name}` is not an array of real numbers: {error}") from None
    if array.dtype != np.float64:
        remedy = _REMEDIES.get(array.dtype.kind)
        if remedy is None:
            raise Error(f"`{name}` is {reprlib.repr(given)}; give a number or an array of numbers")
        raise Error(f"`{name}` has {remedy}")
    return np.where(given.mask, np.nan, array) if hasattr(given, "fill_value") and hasattr(given, "mask") else array


def real_list(name: str, given: Any) -> Array:
    """As `real_array`, with one axis."""
    array = real_array(name, given)
    if array.ndim != 1:
        raise Error(f"`{name}` has the shape {array.shape}; give a list of numbers")
    return array


def real_number(name: str, given: Any) -> float:
    """As `real_array`, for a single number."""
    array = real_array(name, given)
    if array.ndim != 0:
        raise Error(f"`{name}` has the shape {array.shape}; give one number")
    return float(array)


def count(name: str, given: Any) -> int:
    """A whole number of 64 bits, which may be written as `1e6`."""
    try:
        number = int(given) if isinstance(given, float) and given.is_integer() else operator.index(given)
    except TypeError:
        number = -1
    if not 0 <= number < 2**64:
        raise Error(f"bad `{name}`: it is {reprlib.repr(given)}; give a whole number from 0 to 1e19")
    return number


# The rows and the columns of a matrix, and the row, the column and the value of each entry that is not zero.
Entries = tuple[tuple[int, int], list[tuple[int, int, float]]]


def entries(name: str, given: Any) -> Entries:
    """The list or the matrix that is `given` for `name`, which may be a sparse one of SciPy. A list is one row."""
    if hasattr(given, "tocoo") and len(given.shape) == 2:
        sparse = given.tocoo()
        shape, rows, columns, values = sparse.shape, sparse.row, sparse.col, real_array(name, sparse.data)
    else:
        array = real_array(name, given)
        if array.ndim not in (1, 2):
            raise Error(f"`{name}` has the shape {array.shape}; give a list or a matrix")
        array = np.atleast_2d(array)
        shape, (rows, columns) = array.shape, np.nonzero(array)
        values = array[rows, columns]
    return (shape[0], shape[1]), list(zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True))
