"""Statistics and Sobol indices, against closed forms."""

import numpy as np
import picard_ode as po
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

TIMES = np.array([0, 0.5, 1])


def test_a_lognormal_band(decay):
    band = decay.statistics((0, 1), {"rate": po.Normal(1, 0.2)}, draws=2**15, low_discrepancy=True, t_eval=TIMES)
    mean = np.exp(-TIMES + (0.2 * TIMES) ** 2 / 2)
    assert_allclose(band.mean("y"), mean, rtol=1e-4)
    assert_allclose(band.std("y"), mean * np.sqrt(np.expm1((0.2 * TIMES) ** 2)), rtol=1e-3)
    assert_allclose(
        band.quantile("y", [0.05, 0.95]), np.exp(-np.outer(norm.ppf([0.95, 0.05], 1, 0.2), TIMES)), rtol=2e-3
    )
    assert band.count("y").tolist() == [2**15] * 3 and band.mean("area").shape == ()
    assert_allclose(band.to_pandas()["mean(twice)"], 2 * mean, rtol=1e-4)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([[1], [2]], [3, 4, 5]),
        ([3, 4, 5], [[1], [2]]),
        ([1, 2, 3], [4, 5, 6]),
        ([[1, 2], [3, 4]], [5, 6]),
        ([[[1]], [[2]]], [7]),
    ],
)
def test_arrays_broadcast_to_the_grid(a, b):
    model = po.Model("param a, b, c; dy/dt = 10 * a + b + c;")
    values, right = {"a": a, "b": b, "c": po.Uniform(0, 1)}, 10 * np.array(a) + np.array(b)
    band = model.statistics((0, 1), values, draws=256, low_discrepancy=True)
    assert band.mean("y").shape == band.to_xarray()["mean(y)"].shape == right.shape
    assert_allclose(band.mean("y"), right + 0.5, atol=0.01)
    runs = model.sweep((0, 1), values, draws=4)
    assert_allclose(runs["y"], right[..., None] + runs["c"])


def test_a_sweep_has_the_draws_of_the_statistics(decay):
    values = {"rate": po.LogUniform(0.1, 10), "start.y": po.LogNormal(0, 1)}
    runs = decay.sweep((0, 1), values, draws=500, seed=3)
    band = decay.statistics((0, 1), values, draws=500, seed=3, covariances=["y", "area"])
    assert_allclose(runs["y"], runs["start.y"] * np.exp(-runs["rate"]), rtol=1e-6)
    assert_allclose([band.min("y"), band.max("y"), band.quantile("y", 0.3)], np.quantile(runs["y"], [0, 1, 0.3]))
    assert_allclose(band.covariance("y", "area"), np.cov(runs["y"], runs["area"])[0, 1])
    assert decay.statistics((0, 1), values, draws=500, seed=4).mean("y") != band.mean("y")


def test_failures_make_statistics_nan(blowing):
    with pytest.warns(po.RunWarning, match="without_failures"):
        band = blowing.statistics((0, 1), {"gain": po.Uniform(-3, 2)}, draws=100)
    assert np.isnan(band.mean("y")) and 0.25 < band.without_failures().min("y") < 0.3


def test_the_indices_of_a_sum():
    model = po.Model("param a, b; dy/dt = a + 2 * b;")
    indices = model.sobol((0, 1), {"a": po.Normal(0, 1), "b": po.Normal(0, 1)}, draws=4096, low_discrepancy=True)
    assert_allclose([indices.first_order("y", "a").value, indices.total("y", "b").value], [0.2, 0.8], atol=0.01)
    assert 0 < indices.to_pandas()["error.total(y, a)"].item() < 0.02
