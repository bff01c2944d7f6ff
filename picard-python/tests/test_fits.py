"""Fits, against SciPy's on the closed form."""

import numpy as np
import picard_ode as po
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import curve_fit

TIMES, BOUNDS = np.linspace(0, 3, 12), {"rate": (0.01, 100), "start.y": (0, np.inf)}


def curve(t, rate, start):
    return start * np.exp(-rate * t)


def test_values_and_errors(decay):
    data = curve(TIMES, 1.5, 4) + np.random.default_rng(1).normal(0, 0.1, 12)
    fitted = decay.fit(po.Experiment((0, 3)).observe("y", TIMES, data, 0.1), BOUNDS, starts=4)
    right, covariance = curve_fit(curve, TIMES, data, sigma=np.full(12, 0.1), absolute_sigma=True)
    errors = np.sqrt(np.diag(covariance))
    assert fitted.success and "rate" in repr(fitted)
    assert_allclose(fitted.x, right, rtol=1e-4)
    assert_allclose(fitted.to_pandas()["error"], errors, rtol=1e-3)
    assert_allclose(fitted.correlation, covariance / np.outer(errors, errors), rtol=1e-3)
    assert_allclose(fitted.chi_square, (((fitted.solve(t_eval=TIMES)["y"] - data) / 0.1) ** 2).sum(), rtol=1e-5)


def test_jointly_and_each(decay):
    def experiment(rate, start):
        return po.Experiment((0, 3), {"start.y": start}).observe("twice", TIMES, 2 * curve(TIMES, rate, start), 0.1)

    assert_allclose(decay.fit([experiment(2, 1), experiment(2, 5)], {"rate": (0.1, 9)})["rate"], 2, rtol=1e-5)
    fits = decay.fit_each((experiment(rate, 3) for rate in (1, 2, 3)), BOUNDS)
    assert_allclose(fits["rate"], [1, 2, 3], rtol=1e-5)
    assert_allclose([fitted["start.y"] for fitted in fits], 3, rtol=1e-5)
    assert fits.ok.all() and fits.to_pandas()["status"].tolist() == ["converged"] * 3


def test_a_fit_that_has_not_converged_warns(decay):
    experiment = po.Experiment((0, 3)).observe("y", TIMES, curve(TIMES, 9, 50), 0.1)
    with pytest.warns(po.RunWarning, match="max_iterations"):
        assert decay.fit(experiment, BOUNDS, max_iterations=1).status == "too_many_iterations"
