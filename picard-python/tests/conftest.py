import os

import matplotlib
import picard_ode as po
import pytest

matplotlib.use("Agg")


@pytest.fixture(scope="session")
def decay():
    """Its solution is `start.y * exp(-rate * t)`."""
    return po.Model("param rate = 1; init y = 1; dy/dt = -rate * y; output twice = 2 * y; track area = integral(y);")


@pytest.fixture(scope="session")
def blowing():
    """Its solution is `1 / (1 - gain * t)`."""
    return po.Model("param gain; init y = 1; dy/dt = gain * y^2;")


@pytest.fixture(scope="session")
def gpu():
    if len(po.devices()) == 1:
        assert not os.environ.get("PICARD_REQUIRE_GPU"), "there is no adapter"
        pytest.skip("there is no adapter")
    return "gpu"
