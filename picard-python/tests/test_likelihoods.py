"""Likelihoods, against SciPy's densities and minimizer on the closed form."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import picard_ode as po
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

TIMES = np.linspace(0, 3, 16)
TEXT = """
    param rate = 1, feed = 0, a = 0.1, b = 0.1;
    init y = 4;
    dy/dt = feed - rate * y;
    output spread = a + b * y;
"""
DATA = 4 * np.exp(-1.5 * TIMES) * np.exp(np.random.default_rng(1).normal(0, 0.2, 16))


def level(rate):
    return 4 * np.exp(-rate * TIMES)


def censored(rate, b):
    errors = stats.norm(level(rate), 0.1 + b * level(rate))
    return np.where(DATA <= 0.2, errors.logcdf(0.2), errors.logpdf(DATA))


@pytest.mark.parametrize(
    ("sigma", "densities"),
    [
        ("b", lambda rate, b: stats.norm.logpdf(DATA, level(rate), b)),
        (po.Sigma("b", log=True), lambda rate, b: stats.lognorm.logpdf(DATA, b, scale=level(rate))),
        (po.Sigma("b", laplace=True), lambda rate, b: stats.laplace.logpdf(DATA, level(rate), b)),
        (po.Sigma("spread", below=0.2), censored),
    ],
)
def test_each_kind_of_errors(sigma, densities):
    experiment = po.Experiment((0, 3)).observe("y", TIMES, DATA, sigma)
    fitted = po.Model(TEXT).fit(experiment, {"rate": (0.01, 100), "b": (1e-3, 10)})
    options = {"xatol": 1e-9, "fatol": 1e-12}
    right = optimize.minimize(lambda x: -densities(*np.exp(x)).sum(), [0, -1], method="Nelder-Mead", options=options)
    assert_allclose(fitted.x, np.exp(right.x), rtol=1e-3)
    assert_allclose([fitted.log_likelihood, fitted.aic], [-right.fun, 4 + 2 * right.fun], atol=1e-3)
    assert_allclose(pd.DataFrame(fitted.predictions)["predicted"], level(fitted["rate"]), rtol=1e-6)
    _, known, hollow = fitted.plot().lines
    assert len(known.get_xdata()) + len(hollow.get_xdata()) == 16
    assert len(hollow.get_xdata()) == np.isnan(fitted.predictions["residual"]).sum()


def test_intervals_starts_and_priors():
    experiment = po.Experiment((0, 3)).observe("y", TIMES, DATA, po.Sigma(0.2, log=True))
    bounds, model = {"rate": (0.01, 100), "a": (0, 1)}, po.Model(TEXT)
    fitted = pickle.loads(pickle.dumps(model.fit(experiment, bounds, starts=3, intervals=0.9)))
    weight, rate = (TIMES**2).sum() / 0.04, -(TIMES * np.log(DATA / 4)).sum() / (TIMES**2).sum()
    assert_allclose(fitted.intervals["rate"], stats.norm.interval(0.9, rate, weight**-0.5), rtol=1e-4)
    assert fitted.intervals["a"] == (-np.inf, np.inf) and fitted.to_pandas()["high"]["a"] == np.inf
    values, rises = fitted.profile("rate")
    assert_allclose(rises, weight * (values - rate) ** 2, atol=1e-4)
    assert_allclose(fitted.covariance[0, 0], 1 / weight, rtol=1e-5)
    assert pd.DataFrame(fitted.starts)["status"].tolist() == ["converged"] * 3
    assert len(fitted.plot_profile("rate").lines) == 2
    shrunk = model.fit(experiment, bounds, priors={"rate": (1, weight**-0.5)})
    assert_allclose(shrunk["rate"], (1 + rate) / 2, rtol=1e-5)


def test_own_values_equilibria_and_subjects_without_data():
    def washout(feed):
        experiment = po.Experiment((0, 3), {"start.y": 0}).equilibrate({"feed": feed})
        return experiment.observe("y", TIMES, feed / 2 * np.exp(-2 * TIMES), 0.1)

    model, rate = po.Model(TEXT), {"rate": (0.1, 10)}
    fitted = model.fit([washout(1), washout(6)], rate)
    assert_allclose([fitted["rate"], fitted.solve(1)["y"][0]], [2, 3], rtol=1e-6)
    scaled = [po.Experiment((0, 3)).observe("y", TIMES, k * level(2), 0.1) for k in (1, 3)]
    fitted = model.fit(scaled, rate | {"start.y": (0.1, 100)}, individual="start.y")
    assert_allclose(fitted["start.y"], [4, 12], rtol=1e-6)
    fitted = model.fit([scaled[0], scaled[1].link("start.y", "high")], rate | {"high": (0.1, 100)})
    assert_allclose(fitted["high"], 12, rtol=1e-6)
    with pytest.warns(po.RunWarning, match="no measurements"):
        fits = model.fit_each([washout(1), po.Experiment((0, 3))], rate, profiled="rate")
    assert fits.to_pandas()["status"].tolist() == ["converged", "no_data"]
    assert fits.intervals["rate"][0, 0] < 2 < fits.intervals["rate"][0, 1]


def test_petab(monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2])
    problem = pickle.loads(pickle.dumps(po.load_petab("examples/data/petab/problem.yaml")))
    table = pd.read_csv("examples/data/petab/measurements.tsv", sep="\t")
    dose = table["simulationConditionId"].map({"low": 2, "high": 8})

    def closed(rate, share, gain, noise):
        signal = gain * dose * share * (1 - np.exp(-rate * table["time"]))
        return stats.lognorm.logpdf(table["measurement"], noise, scale=signal).sum()

    def of_point(x):
        on, off, gain, noise = x
        return closed(on + off, on / (on + off), gain, noise)

    points = problem.nominal * np.random.default_rng(0).uniform(0.5, 2, (3, 2, 4))
    assert_allclose(problem.log_likelihood(), of_point(problem.nominal), rtol=1e-7)
    assert_allclose(problem.log_likelihood(points), np.apply_along_axis(of_point, -1, points), rtol=1e-6)
    assert_allclose(problem.gradient(points)[1, 0], optimize.approx_fprime(points[1, 0], of_point), rtol=1e-4)
    assert problem.log_likelihood({"gain": [1, 2, 3]}).shape == (3,) and len(problem.simulate()) == len(table)
    assert problem.fit(starts=4).log_likelihood > problem.log_likelihood()
    with pytest.warns(po.RunWarning, match="1 of 2 points"):
        assert np.isnan(problem.log_likelihood({"noise": [1, -1]})).tolist() == [False, True]
    for bad, words in [([1, 2], "4 parameters"), ({"gian": 1}, "not estimated")]:
        with pytest.raises(po.Error, match=words):
            problem.log_likelihood(bad)
