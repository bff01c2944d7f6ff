import pickle

import numpy as np
import picard_ode as po
import pytest

LINEAR = "const N = 40; data A[N][N]; state x[N]; for i in 0..N { dx[i]/dt = sum(j in 0..N, A[i][j] * x[j]); }"


def test_a_network_follows_the_exponential_of_its_matrix():
    rng = np.random.default_rng(1)
    links = rng.normal(size=(40, 40)) * (rng.random((40, 40)) < 0.1)
    matrix, start = links + links.T, rng.normal(size=40)
    rates, modes = np.linalg.eigh(matrix)
    model = po.Model(LINEAR).with_data(A=matrix)
    for each in (model, pickle.loads(pickle.dumps(model))):
        ends = each.sweep((0, 0.5), {"start.x": start})["x"]
        np.testing.assert_allclose(ends, modes @ (np.exp(rates / 2) * (modes.T @ start)), atol=1e-6)
    assert model != po.Model(LINEAR)


def test_data_that_is_missing_or_does_not_fit_is_an_error():
    with pytest.raises(po.Error, match="with_data"):
        po.Model(LINEAR).solve((0, 1))
    with pytest.raises(po.Error, match="40 by 40 numbers, but 3 by 3"):
        po.Model(LINEAR).with_data(A=np.eye(3))


def test_an_array_of_two_dimensions_has_two_axes():
    model = po.Model("param k[2][3]; state u[2][3]; for i in 0..2 { for j in 0..3 { du[i][j]/dt = k[i][j]; } }")
    rates = np.arange(24.0).reshape(4, 2, 3)
    np.testing.assert_allclose(model.sweep((0, 2), {"k": rates}, t_eval=[1, 2])["u"], rates[..., None] * [1, 2])
    np.testing.assert_allclose(model.solve((0, 2), {"k": rates[1]}).at("u", 1.0), rates[1])
