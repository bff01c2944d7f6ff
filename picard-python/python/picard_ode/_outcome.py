"""Telling the user that runs have failed."""

import warnings


class RunWarning(RuntimeWarning):
    """Runs of a sweep have failed, or a fit has not converged. The message has the counts and the remedies."""


def warn(message: str, level: int = 3) -> None:
    """Warns at the line that has called the caller, or at one of a further `level`."""
    warnings.warn(message, RunWarning, stacklevel=level)


def failures(count: int, summary: str) -> str:
    """The warning for `count` failed runs, among those of the `summary`."""
    return f"{count} failed, with NaN for results, of {summary}" if count else f"Of {summary}"
