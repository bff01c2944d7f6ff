"""Files of doses and observations in NONMEM's layout."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Array, real_number
from ._experiment import Experiment, Sigma
from ._inputs import Values, items
from ._native import Error
from ._table import Table

if TYPE_CHECKING:
    import pandas as pd

    from ._model import Model

_Occasion = tuple[tuple[float, float], dict[str, Any], list[tuple[int, str, list[float], list[float]]]]

_USAGE = 'give them as in `DoseRecords("study.csv", doses={1: "dose"}, observations={2: ("level", 0.1)})`'


def just_before(time: float, span: tuple[float, float]) -> float:
    """The time at which a run over `span` has all but reached `time`, so that a sample shows the trough of a dose.

    To sample before a dose at the start of the span, begin the span at this time too.
    """
    first, last = (real_number("span", end) for end in span)
    return _native.just_before(real_number("time", time), (first, last))


@contextmanager
def _as_file(source: str | PathLike[str] | pd.DataFrame) -> Iterator[str | PathLike[str]]:
    """The path of `source`. A DataFrame is saved, so that it is read by the same rules as a file."""
    if isinstance(source, str | PathLike) or not hasattr(source, "to_csv"):
        yield source  # type: ignore[misc, unused-ignore]
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "DataFrame")
        source.to_csv(path, index=any(name is not None for name in source.index.names))
        yield path


class DoseRecords:
    """The doses and observations of many subjects, from a file in NONMEM's layout.

    Args:
        path: A CSV file or a DataFrame with `ID`, `TIME` and `AMT`, and any of `RATE`, `CMT`, `EVID`, `II`, `ADDL`,
            `SS`, `DV`, `MDV` and `DATE`. In a message, the first row of a DataFrame is line 2.
        doses, infusions: The name of the model's table for each compartment.
        observations: For each compartment, the name of a state or an output and its sigma, or None to leave it out.
        covariates: For a column, the name of the parameter or the table that takes it.
        delimiter, decimal_mark, header_line, date_order: What the file does not show, such as "dmy" for its dates.

    Attributes:
        ids: The `ID` of each subject, in the order of `experiments`.
        occasion_ids: That of each occasion, in the order of `inputs`. Another begins at each reset or steady state.

    Raises:
        Error: At the first row that cannot be followed, with its line, its cause and its remedy.
    """

    def __init__(
        self,
        path: str | PathLike[str] | pd.DataFrame,
        *,
        doses: Mapping[int, str] | None = None,
        infusions: Mapping[int, str] | None = None,
        observations: Mapping[int, tuple[str, float | str | Sigma] | None] | None = None,
        covariates: Mapping[str, str] | None = None,
        delimiter: str | None = None,
        decimal_mark: str | None = None,
        header_line: int | None = None,
        date_order: str | None = None,
    ) -> None:
        if hasattr(path, "to_csv"):
            delimiter, decimal_mark = ",", decimal_mark or "."
        stated = (delimiter, decimal_mark, header_line, date_order)
        try:
            tables = (list(dict(doses or {}).items()), list(dict(infusions or {}).items()))
            pairs = {place: (None, None) if it is None else it for place, it in dict(observations or {}).items()}
            observed, columns = (
                [(place, name) for place, (name, _) in pairs.items()],
                list(dict(covariates or {}).items()),
            )
            self._sigmas: dict[int, Any] = {place: sigma for place, (_, sigma) in pairs.items()}
            with _as_file(path) as file:
                self._native = _native.DoseRecords(file, stated, tables, observed, columns)
        except (TypeError, ValueError, OverflowError) as error:
            raise Error(f"the arguments of `DoseRecords` do not fit ({error}); {_USAGE}") from None
        self.occasion_ids: list[str] = self._native.occasion_ids()
        self.ids: list[str] = list(dict.fromkeys(self.occasion_ids))

    def _occasions(self, model: Model, end: float | None, observed: bool) -> Iterator[_Occasion]:
        last = -math.inf if end is None else real_number("end", end)
        for span, parameters, tables, series in self._native.described(model._native, last, observed):
            made = {name: Table(x, y, joining) for name, (joining, (x, y)) in tables}
            yield span, {**dict(parameters), **made}, series

    def inputs(self, model: Model, end: float | None = None) -> tuple[tuple[Array, Array], dict[str, Any]]:
        """The span and the values for `model.sweep`, with a run for each occasion.

        A subject's last occasion lasts until its last row or dose, or until `end` if that is later.
        """
        occasions = list(self._occasions(model, end, observed=False))
        first, last = np.reshape([span for span, _, _ in occasions], (-1, 2)).T
        return (first, last), {name: [values[name] for _, values, _ in occasions] for name in occasions[0][1]}

    def experiments(self, model: Model, values: Values = None) -> list[Experiment]:
        """An experiment for each subject. All have the `values`, unless the records give others."""
        made: dict[str, Experiment] = {}
        shared, occasions = dict(items(values)), self._occasions(model, None, observed=True)
        for subject, (span, own, series) in zip(self.occasion_ids, occasions, strict=True):
            if subject in made:
                made[subject].occasion(span, shared | own)
            else:
                made[subject] = Experiment(span, shared | own)
            for compartment, name, t, y in series:
                made[subject].observe(name, t, y, self._sigmas[compartment])
        return list(made.values())

    def __repr__(self) -> str:
        return f"<DoseRecords of {len(self.ids)} subjects on {len(self.occasion_ids)} occasions>"
