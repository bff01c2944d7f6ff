"""Fitting a PEtab problem from many starts, beside pyPESTO with AMICI. `benches/run petab FILE` starts it."""

import logging
import sys
from pathlib import Path
from time import perf_counter, process_time
from typing import Any

import numpy as np
import picard_ode as po
import pypesto.optimize
import pypesto.petab

from common import Array

STARTS = 256
# A start has found the best log-likelihood if it ends within this of it.
CLOSE = 1e-3


def peer_problem(path: str) -> tuple[Any, Array]:
    """The problem for pyPESTO, and its nominal values. Its model is compiled into `target` on the first call."""
    folder = Path(__file__).parents[1] / "target" / "amici" / Path(path).stem
    importer = pypesto.petab.PetabImporter.from_yaml(path, output_folder=str(folder))
    return importer.create_problem(verbose=False), np.array(importer.petab_problem.x_nominal_free_scaled)


def report(name: str, seconds: float, ends: Array, best: float) -> None:
    found = int((ends > best - CLOSE).sum())
    each = f"{seconds / found:.2f} s for each" if found else "none"
    print(f"{name}: {seconds:.1f} s for {len(ends)} starts, of which {found} reach {best:.4f}; {each}", flush=True)


def race(path: str, peer_starts: int) -> None:
    """Both use one core and their default tolerances. The peer has Fides, and draws its starts."""
    ours, (theirs, values) = po.load_petab(path), peer_problem(path)
    nominal = theirs.objective(values)
    print(f"At the nominal values: {ours.log_likelihood():.4f}, and by the peer with its priors {-nominal:.4f}")
    if not peer_starts:
        return
    started = perf_counter()
    fitted = ours.fit(starts=STARTS, threads=1, progress=False)
    report("Picard", perf_counter() - started, fitted.starts["log_likelihood"], fitted.log_likelihood)
    np.random.seed(1)
    started, optimizer = process_time(), pypesto.optimize.FidesOptimizer(verbose=logging.ERROR)
    result = pypesto.optimize.minimize(theirs, optimizer, n_starts=peer_starts, progress_bar=False)
    report("pyPESTO", process_time() - started, -np.array(result.optimize_result.fval), fitted.log_likelihood)


if __name__ == "__main__":
    logging.disable(logging.ERROR)
    race(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else STARTS)
