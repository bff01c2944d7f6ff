"""The keyword options of a call."""

from collections.abc import Iterable
from typing import Literal, TypedDict

from numpy.typing import ArrayLike, DTypeLike


class Options(TypedDict, total=False):
    """The keyword options of `Model.solve`, `sweep`, `stream`, `statistics`, `sobol` and `fit`. None is the default.

    Attributes:
        t_eval: The times at which to keep the results, in the order of the span.
        samples: In its place, a number of even times over each run's span.
        rtol: The relative tolerance, or one for each state. The default is 1e-8, or 1e-5 in single precision.
        atol: The size under which an error does not matter. Without it, each state is held to its own size.
        method: "auto" switches between the other three as each run needs. "Radau" stands for "stiff".
        device: "cpu", "gpu", or one of `devices()`.
        dtype: The precision of the steps: by default float64 on the CPU and float32 on a GPU. Results are float64.
        threads: The threads of the CPU. The default is one for each core.
        sensitivities: The parameters and starts by which to differentiate, for results such as "d(x)/d(rho)".
        covariances: The results of which `statistics` finds the covariances.
        max_step: The longest step.
        max_steps: The most steps of a run. The default is a million.
        max_events: The most events that are kept of a run. Later ones still fire.
        record_from: The time at which tracking, and the record of events, begin.
        until_steady: Ends each run once it has settled. One that does not has failed.
        progress: False turns off the bar that work of over a second shows.
    """

    t_eval: ArrayLike | None
    samples: int | None
    rtol: ArrayLike | None
    atol: ArrayLike | None
    method: Literal["auto", "series", "collocation", "stiff", "Radau"]
    device: str
    dtype: DTypeLike | None
    threads: int | None
    sensitivities: Iterable[str] | None
    covariances: Iterable[str] | None
    max_step: float | None
    max_steps: int | None
    max_events: int | None
    record_from: float | None
    until_steady: bool
    progress: bool
