"""Each plot draws the numbers that it should."""

import matplotlib.pyplot as plt
import numpy as np
import picard_ode as po
import pytest
from numpy.testing import assert_allclose

RATES, TIMES = np.geomspace(0.01, 10, 6), np.linspace(0, 1, 5)


@pytest.fixture(autouse=True)
def rendered():
    yield
    plt.gcf().canvas.draw()
    plt.close("all")


def test_paths(decay):
    for points in decay.solve((0, 5)).plot().collections[0].get_segments():
        assert len(points) > 300
        assert_allclose(points[:, 1], np.exp(-points[:, 0]), rtol=1e-6)
    paths = decay.sweep((0, 1), {"rate": RATES}, t_eval=TIMES).plot("twice").collections[0]
    assert_allclose(np.array(paths.get_segments())[..., 1], 2 * np.exp(-np.outer(RATES, TIMES)), rtol=1e-6)
    assert len(decay.sweep((0, 1), {"rate": np.ones(999)}, samples=3).plot().collections[0].get_segments()) == 200


def test_a_curve_and_a_map(decay):
    ax = decay.sweep((0, 1), {"rate": RATES}).plot()
    assert (ax.get_xlabel(), ax.get_xscale()) == ("rate", "log")
    assert_allclose(ax.lines[0].get_ydata(), np.exp(-RATES), rtol=1e-6)
    ax = decay.sweep((0, 1), {"rate": RATES, "start.y": [[3], [1]]}).plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("rate", "start.y")
    assert_allclose(ax.collections[0].get_array(), np.outer([1, 3], np.exp(-RATES)), rtol=1e-6)


def test_bands_and_indices(decay):
    values, even = {"start.y": po.Uniform(0, 2)}, {"draws": 1024, "low_discrepancy": True}
    ax = decay.statistics((0, 1), values, t_eval=TIMES, **even).plot()
    assert_allclose(ax.lines[0].get_ydata(), np.exp(-TIMES), rtol=0.01)
    assert_allclose(ax.collections[0].get_paths()[0].vertices[:, 1].max(), 1.9, rtol=0.01)
    ax = decay.statistics((0, 1), values | {"rate": RATES}, **even).plot()
    assert_allclose(ax.lines[0].get_ydata(), np.exp(-RATES), rtol=0.01)
    assert_allclose([bar.get_height() for bar in decay.sobol((0, 1), values, **even).plot().patches], 1, rtol=0.02)
    assert_allclose(decay.sobol((0, 1), values, t_eval=TIMES, **even).plot().lines[0].get_ydata(), 1, rtol=0.02)


def test_a_fit_over_its_data(decay):
    experiment = po.Experiment((0, 1)).observe("y", TIMES, np.exp(-2 * TIMES), 0.1)
    curve, data = decay.fit(experiment, {"rate": (0.1, 10)}).plot().lines[:2]
    assert_allclose(curve.get_ydata(), np.exp(-2 * curve.get_xdata()), rtol=1e-4)
    assert_allclose(data.get_xdata().astype(float), TIMES)
