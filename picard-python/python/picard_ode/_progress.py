"""The bar of long work. The compiled part imports this only once it is needed."""

import sys
import warnings

with warnings.catch_warnings():
    # A notebook without widgets gets the plain bar, which needs no warning.
    warnings.simplefilter("ignore")
    from tqdm.auto import tqdm


class Bar:
    """A bar on the standard error that counts up to `total`, and goes when the work ends."""

    def __init__(self, total: int) -> None:
        is_off = sys.stderr is None
        # A log keeps every state of the bar, so it gets fewer.
        interval = 0.2 if getattr(sys.stderr, "isatty", bool)() else 2
        self._bar = tqdm(
            disable=is_off,
            total=total,
            unit=" runs",
            unit_scale=total > 9999,
            leave=False,
            mininterval=interval,
            miniters=0,
            smoothing=0,
        )

    def show(self, done: int) -> None:
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        self._bar.close()
