"""The names of a model, and what they stand for."""

import re
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array
from ._native import Error

# A name within a prefix such as `start.`, or within a derivative.
_PARTS = re.compile(r"((?:d\()?(?:\w+\.)?)(\w+)(\)/d\(.*)?")

_LISTED = 12


def listed(names: Iterable[str]) -> str:
    """The first of `names`, with commas."""
    names = list(names)
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


def lengths(elements: Sequence[str]) -> tuple[int, ...]:
    """The shape of the array that has these `elements`."""
    return tuple(int(last) + 1 for last in re.findall(r"\[(\d+)\]", elements[-1].partition(")/d(")[0]))


def stacked(elements: Sequence[str], read: Callable[[str], ArrayLike], axis: int) -> Array:
    """What `read` gives for the `elements` of an array, whose own axes begin at `axis`."""
    whole = np.stack([read(element) for element in elements], axis)
    return whole.reshape((*whole.shape[:axis], *lengths(elements), *whole.shape[axis + 1 :]))


class Names:
    """The names of a model's numbers."""

    def __init__(self, model: _native.Model) -> None:
        self.model, self.time = model.title()
        self.as_input, self.spelling = model.as_input, model.spelling
        self.defaults = dict(model.parameters())
        self.states, self.outputs, self.tracked, self.tables, self.data = map(tuple, model.names())
        # The subscripts of the elements of each array, as they follow its name.
        self._subscripts: dict[str, list[str]] = {}
        for name in dict.fromkeys((*self.defaults, *self.states, *self.outputs, *self.tracked)):
            array, bracket, rest = name.partition("[")
            if bracket:
                self._subscripts.setdefault(array, []).append(bracket + rest)

    def elements(self, name: str) -> list[str] | None:
        """The name of each element, if `name` is that of an array."""
        if not isinstance(name, str):
            raise Error(f"{name!r} is not a name; give one as text, such as {self.states[0]!r}")
        if not self._subscripts:
            return None
        if name.startswith("d(") and (elements := self.elements(by := name.rpartition("/d(")[2][:-1])):
            raise Error(f"`{by}` is an array; take the derivative by an element, as by `{elements[0]}`")
        parts = _PARTS.fullmatch(name)
        if parts is None or parts[2] not in self._subscripts:
            return None
        return [f"{parts[1]}{parts[2]}{own}{parts[3] or ''}" for own in self._subscripts[parts[2]]]

    def label(self, name: str) -> str:
        """The column of the input `name` in a table."""
        return self.as_input(name).removeprefix("param.")

    def expand(self, names: Iterable[str]) -> list[str]:
        """`names`, with the elements of each array in its place."""
        return [element for name in names for element in self.elements(name) or [name]]

    def results(self, sensitivities: Sequence[str] = (), is_whole: bool = False) -> list[str]:
        """The states, the outputs and the tracked values, and then their derivatives.

        The second measures of SBML's species, and the states that serve its events, are left out unless `is_whole`.
        """
        own = [name for name in (*self.states, *self.outputs, *self.tracked) if is_whole or "·" not in name[:-1]]
        return own + [f"d({name})/d({by})" for by in sensitivities for name in own]


def names_of(option: str, given: Iterable[str] | str) -> list[str]:
    """The one name, or the several, that an `option` has been `given`."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise Error(f"bad `{option}`: give a name, or a list of names")
    return names
