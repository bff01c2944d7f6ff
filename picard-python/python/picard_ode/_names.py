"""The names of a model, and what they stand for."""

import re
from collections.abc import Iterable, Sequence

from . import _native
from ._native import Error

# A name within a prefix such as `start.`, or within a derivative.
_PARTS = re.compile(r"((?:d\()?(?:\w+\.)?)(\w+)(\)/d\(.*)?")

_LISTED = 12


def listed(names: Iterable[str]) -> str:
    """The first of `names`, with commas."""
    names = list(names)
    return ", ".join(names[:_LISTED]) + (f" and {len(names) - _LISTED} more" if len(names) > _LISTED else "")


class Names:
    """The names of a model's numbers."""

    def __init__(self, model: _native.Model) -> None:
        self.model, self.time = model.title()
        self.as_input, self.spelling = model.as_input, model.spelling
        self.defaults = dict(model.parameters())
        self.states, self.outputs, self.tracked, self.tables = map(tuple, model.names())
        self._lengths: dict[str, int] = {}
        for name in (*self.defaults, *self.states, *self.outputs, *self.tracked):
            array, bracket, _ = name.partition("[")
            if bracket:
                self._lengths[array] = self._lengths.get(array, 0) + 1

    def elements(self, name: str) -> list[str] | None:
        """The name of each element, if `name` is that of an array."""
        if not isinstance(name, str):
            raise Error(f"{name!r} is not a name; give one as text, such as {self.states[0]!r}")
        if not self._lengths:
            return None
        if name.startswith("d(") and self.elements(by := name.rpartition("/d(")[2][:-1]):
            raise Error(f"`{by}` is an array; take the derivative by an element, as by `{by}[0]`")
        parts = _PARTS.fullmatch(name)
        if parts is None or parts[2] not in self._lengths:
            return None
        return [f"{parts[1]}{parts[2]}[{k}]{parts[3] or ''}" for k in range(self._lengths[parts[2]])]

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
