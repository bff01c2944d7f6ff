"""A model in SBML, reached by its ids."""

import pickle
from pathlib import Path

import numpy as np
import picard_ode as po
from numpy.testing import assert_allclose
from scipy.special import lambertw


def test_ids_have_the_times_and_can_be_varied():
    model = pickle.loads(pickle.dumps(po.load(Path(__file__).parents[2] / "examples/data/enzyme.xml")))
    starts, times = np.array([[5], [10]]), np.array([0, 1, 4])
    runs = model.sweep((0, 4), {"S": starts.ravel(), "Km": 2}, t_eval=times)
    left = 2 * lambertw(starts / 2 * np.exp((starts - times) / 2)).real
    assert_allclose(runs["S"], left, rtol=1e-7)
    assert_allclose(runs["amount(P)"], 2 * (starts - left), rtol=1e-6, atol=1e-12)
    assert_allclose(runs["catalysis"], 2 * left / (2 + left), rtol=1e-7)
    assert runs["Km"].shape == runs["cell"].shape == (2, 3) and runs["param.Km"].shape == (2,)
    assert list(runs.to_pandas()) == ["start.S", "t", "S", "P", "catalysis", "status"]
    assert_allclose(pickle.loads(pickle.dumps(runs))["amount(P)"], runs["amount(P)"])
