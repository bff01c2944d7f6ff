"""Single runs."""

import numpy as np
import picard_ode as po
import pytest
from numpy.testing import assert_allclose


def test_it_has_the_attributes_of_solve_ivp():
    spring = po.Model("init x = 1; dx/dt = v; dv/dt = -x; output energy = x^2 + v^2; when x < 0 {} when x > 2 {}")
    solution = spring.solve((0, 10))
    assert solution.success and solution.status == "finished" and solution.nfev > 0 and solution.t[-1] == 10
    assert_allclose(solution.y, [np.cos(solution.t), -np.sin(solution.t)], atol=1e-7)
    times = np.array([[0.1, 3], [9.9, 10]])
    assert_allclose(solution.sol(times), [np.cos(times), -np.sin(times)], atol=1e-7)
    assert solution.sol(1).shape == (2,) and solution.sol([]).shape == (2, 0)
    assert_allclose(solution.at("energy", times), np.ones((2, 2)), rtol=1e-7)
    assert_allclose(solution.t_events[0], [np.pi / 2, 5 * np.pi / 2], rtol=1e-7)
    assert_allclose(solution.y_events[0], [[0, -1], [0, -1]], atol=1e-7)
    assert solution.t_events[1].shape == (0,) and solution.y_events[1].shape == (0, 2)


def test_results_by_name(decay):
    for rate in (2, 3):
        solution = decay.solve((0, 1), {"rate": rate}, t_eval=[0, 0.5], sensitivities=["start.y"])
        assert_allclose(solution["d(twice)/d(start.y)"], [2, 2 * np.exp(-rate / 2)], rtol=1e-7)
        assert_allclose(solution["area"], -np.expm1(-rate) / rate, rtol=1e-7)
    assert solution.to_pandas("y").columns.tolist() == ["t", "y"]
    assert solution.to_xarray()["y"].dims == ("t",)
    assert decay.solve((0, 1), t_eval=[1])["y"].shape == (1,)


def test_a_failure_keeps_the_path_so_far(blowing):
    with pytest.raises(po.SolveError, match="blows up") as caught:
        blowing.solve((0, 2), {"gain": 1})
    solution = caught.value.solution
    assert not solution.success and solution.status == "step_too_small"
    assert_allclose(solution.sol(0.5), [2], rtol=1e-7)
