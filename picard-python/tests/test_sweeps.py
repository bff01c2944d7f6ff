"""Sweeps and streams, against closed forms and SciPy."""

import numpy as np
import pandas as pd
import picard_ode as po
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

RATES, TIMES = np.linspace(0.5, 2, 7), np.linspace(0, 1, 5)


def test_lorenz_agrees_with_scipy():
    model = po.Model("param rho = 28; dx/dt = 10 * (y - x); dy/dt = x * (rho - z) - y; dz/dt = x * y - 8 / 3 * z;")
    runs = model.sweep((0, 1), {"rho": [5, 28], "start.x": 1.0}, t_eval=TIMES)

    def lorenz(t, u, rho):
        return 10 * (u[1] - u[0]), u[0] * (rho - u[2]) - u[1], u[0] * u[1] - 8 / 3 * u[2]

    for k, rho in enumerate([5, 28]):
        right = solve_ivp(lorenz, (0, 1), [1, 0, 0], "DOP853", TIMES, args=(rho,), rtol=1e-12, atol=1e-12)
        assert_allclose([runs[name][k] for name in "xyz"], right.y, rtol=1e-6)


@pytest.mark.parametrize("method", ["auto", "series", "collocation", "stiff", "Radau"])
def test_values_and_spans_broadcast(decay, method):
    starts, ends = np.array([1, 2, 3])[:, None, None], np.array([1.0, 2.0])[:, None]
    runs = decay.sweep((0, ends), {"rate": RATES, "start.y": starts}, method=method)
    assert runs.shape == runs.ok.shape == runs.status.shape == runs.stats["steps"].shape == (3, 2, 7)
    assert_allclose(runs["y"], starts * np.exp(-RATES * ends), rtol=1e-6)
    assert_allclose(runs["area"], starts * -np.expm1(-RATES * ends) / RATES, rtol=1e-6)
    assert_array_equal(runs["rate"], np.broadcast_to(RATES, runs.shape))
    assert runs.success and (runs.status == "finished").all() and len(runs) == 42


def test_only_what_has_samples_has_their_axis(decay):
    runs = decay.sweep((0, 2), {"rate": RATES}, t_eval=TIMES, sensitivities=["rate"])
    right = np.exp(-RATES[:, None] * TIMES)
    assert_allclose(runs["twice"], 2 * right, rtol=1e-7)
    assert_allclose(runs["d(y)/d(rate)"], -TIMES * right, rtol=1e-6)
    assert_allclose(runs["end.y"], np.exp(-2 * RATES), rtol=1e-7)
    assert runs["area"].shape == runs["d(area)/d(rate)"].shape == runs["start.y"].shape == (7,)
    assert_array_equal(runs.t, TIMES)
    assert decay.sweep((0, 1), t_eval=[1])["y"].shape == (1,)
    assert decay.sweep((0, 1))["y"].shape == ()
    assert decay.sweep((0, 1), {"rate": []}, t_eval=TIMES)["y"].shape == (0, 5)


WHOLE = np.arange(1, 7)


@pytest.mark.parametrize(
    "given",
    [
        WHOLE.tolist(),
        range(1, 7),
        *(WHOLE.astype(dtype) for dtype in ("u1", "i8", "f2", "f4", ">f8", np.longdouble, object)),
        np.arange(6.0, 0, -1)[::-1],
        np.repeat(WHOLE, 2).astype(float)[::2],
        np.asfortranarray(WHOLE.reshape(2, 3), float),
        np.broadcast_to(WHOLE.astype(float), (2, 6)),
        np.frombuffer(b"\0" + WHOLE.astype(float).tobytes(), offset=1),
        np.array([(k, 0) for k in WHOLE], [("rate", "f8"), ("flag", "u1")])["rate"],
        pd.Series(WHOLE, index=list("abcdef"), dtype="Int64"),
        np.float32(2),
    ],
)
def test_any_real_array_is_taken(decay, given):
    assert_allclose(decay.sweep((0, 1), {"rate": given})["y"], np.exp(-np.asarray(given, float)), rtol=1e-6)


@pytest.mark.parametrize("given", [pd.array([1, None], "Float64"), np.ma.array([1, 5], mask=[0, 1]), [1, np.nan]])
def test_a_missing_value_fails_its_run(decay, given):
    with pytest.warns(po.RunWarning, match="non_finite_parameter"):
        assert decay.sweep((0, 1), {"rate": given}).ok.tolist() == [True, False]


def test_a_data_frame_gives_a_run_for_each_row(decay):
    subjects = pd.DataFrame({"rate": [1, 2], "start.y": [3.0, 4.0]}, index=pd.Index(["a", "b"], name="id"))
    runs = decay.sweep((0, 1), subjects, t_eval=[0, 1])
    frame = runs.to_pandas()
    assert list(frame) == ["rate", "start.y", "t", "y", "twice", "area", "status"]
    assert_allclose(frame.loc["b", "y"], [4, 4 * np.exp(-2)], rtol=1e-7)
    assert_allclose(runs.to_xarray()["y"].sel(id="a", t=1), 3 / np.e, rtol=1e-7)


def test_xarray_names_the_axes_after_what_varies(decay):
    data = decay.sweep((0, 1), {"start.y": [[1], [2]], "rate": RATES}, t_eval=TIMES).to_xarray()
    assert data["y"].dims == ("start.y", "rate", "t") and data["area"].dims == ("start.y", "rate")
    assert_allclose(data["y"].sel({"start.y": 2, "rate": 2, "t": 0.5}), 2 / np.e, rtol=1e-7)


def test_failed_runs_are_nan_and_warn_once(blowing):
    with pytest.warns(po.RunWarning, match=r"(?s)2 failed.*4 runs.*2 step_too_small.*end the span") as caught:
        runs = blowing.sweep((0, 1), {"gain": [0.5, 2, -1, 3]}, t_eval=TIMES)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert runs.status.tolist() == ["finished", "step_too_small"] * 2
    assert np.isnan(runs["y"][1::2]).all() and (runs.last_good("y")[1::2] > 1e6).all()
    assert_allclose(runs["y"][::2, -1], [2, 0.5], rtol=1e-7)
    assert_allclose(runs["end.t"], [1, 1 / 2, 1, 1 / 3], rtol=1e-6)


def test_events_and_stops():
    ball = po.Model("param g; init h = 1; dh/dt = v; dv/dt = -g; when h < 0 { stop; }")
    runs = ball.sweep((0, 2), {"g": [0.1, 2, 8]}, t_eval=[0.25, 0.75, 2])
    assert runs.status.tolist() == ["finished", "stopped", "stopped"]
    assert_array_equal(np.isnan(runs["h"]), [[0, 0, 0], [0, 0, 1], [0, 1, 1]])
    assert_allclose(pd.DataFrame(runs.events)[["run", "when", "t", "v"]], [[1, 0, 1, -2], [2, 0, 0.5, -4]], rtol=1e-7)


def test_steady_states():
    tank = po.Model("param inflow; dy/dt = inflow - 2 * y;")
    runs = tank.sweep((0, 1e9), {"inflow": RATES}, until_steady=True)
    assert (runs.status == "steady").all()
    assert_allclose(runs["y"], RATES / 2, rtol=1e-7)


def test_tables_may_differ_between_runs():
    model = po.Model("param gain = 1; table u; dy/dt = gain * u(t);")
    ramp, stair = po.Table.linear([0, 2], [0, 2]), po.Table.steps([0, 1], [1, 4])
    assert_allclose(model.sweep((0, 2), {"u": ramp, "gain": [1, 2]})["y"], [2, 4])
    assert_allclose(model.sweep((0, 2), {"u": [ramp, stair], "gain": [[1], [2]]})["y"], [[2, 5], [4, 10]])
    assert_allclose(model.sweep((0, 2), pd.DataFrame({"u": [stair, ramp]}))["y"], [5, 2])
    assert_allclose(ramp([[0.5, 9]]), [[0.5, 2]])


def test_an_array_goes_in_and_out_whole():
    model = po.Model("param k[3]; state x[3]; for i in 0..3 { dx[i]/dt = -k[i] * x[i]; }")
    rates = np.array([[1, 2, 3], [4, 5, 6]])
    runs = model.sweep((0, 1), {"k": rates, "start.x": 2}, t_eval=TIMES, sensitivities="k")
    assert_allclose(runs["x"], 2 * np.exp(-rates[..., None] * TIMES), rtol=1e-6)
    assert_allclose(runs["d(end.x)/d(k[1])"], [[0, -2 * np.exp(-2), 0], [0, -2 * np.exp(-5), 0]], rtol=1e-6)


def test_a_stream_gives_the_sweep_in_chunks(decay):
    values = {"rate": np.linspace(0, 1, 300), "start.y": np.arange(1, 301)[:, None]}
    whole, chunks = decay.sweep((0, 1), values)["y"].ravel(), list(decay.stream((0, 1), values))
    assert len(chunks) > 1 and chunks[-1].rows.stop == whole.size
    for chunk in chunks:
        assert_array_equal(chunk["y"], whole[chunk.rows])
    endless = decay.stream((0, 1), {"rate": po.Uniform(0, 1)}, draws=10**15)
    chunk = next(endless)
    assert_allclose(chunk["y"], np.exp(-chunk["rate"]), rtol=1e-7)


def test_threads_change_no_bit(decay):
    values = {"rate": np.linspace(0, 9, 1000)}
    for threads in (1, 3):
        assert_array_equal(decay.sweep((0, 1), values, threads=threads)["y"], decay.sweep((0, 1), values)["y"])


def test_the_gpu_sweeps_reduces_and_fits(decay, gpu):
    single = decay.sweep((0, 1), {"rate": RATES}, device=gpu)["y"]
    assert_allclose(single, np.exp(-RATES), rtol=1e-4)
    assert_array_equal(single, single.astype(np.float32))
    assert_array_equal(next(decay.stream((0, 1), {"rate": RATES}, device="gpu:0"))["y"], single)
    band = decay.statistics((0, 1), {"rate": po.Uniform(0, 1)}, device=gpu, low_discrepancy=True, draws=4096)
    assert_allclose(band.mean("y"), 1 - 1 / np.e, rtol=1e-4)
    experiment = po.Experiment((0, 1)).observe("y", TIMES, np.exp(-2 * TIMES), 0.01)
    assert_allclose(decay.fit(experiment, {"rate": (0.1, 10)}, device=gpu)["rate"], 2, rtol=1e-3)


def test_the_rows_of_a_chunk_keep_their_numbers_and_a_state_may_be_called_run():
    model = po.Model("param k; drun/dt = k;")
    frame = pd.concat(it.to_pandas() for it in model.stream((0, 1), {"k": np.arange(9000)}, samples=300))
    assert_array_equal(frame.index, frame["k"])
    assert model.sweep((0, 1), pd.DataFrame({"k": [1, 2]})).to_xarray()["run"].dims == ("run_",)
