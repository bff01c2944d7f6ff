"""Signals, threads, processes, pickles and imports."""

import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import picard_ode as po
import pytest
from numpy.testing import assert_allclose, assert_array_equal

SPRING = po.Model("param k = 1; init x = 1; dx/dt = v; dv/dt = -k * x;")
FOREVER, MANY = {"span": (0, 1e13), "max_steps": 10**15}, {"k": np.ones(64)}
DRAWN = {"k": po.Uniform(1, 2)}

# None of these would end within a day.
ENDLESS = {
    "solve": lambda: SPRING.solve(**FOREVER, method="stiff", rtol=1e-13),
    "one run": lambda: SPRING.sweep(**FOREVER),
    "sweep": lambda: SPRING.sweep(**FOREVER, values=MANY),
    "one thread": lambda: SPRING.sweep(**FOREVER, values=MANY, threads=1),
    "stream": lambda: next(SPRING.stream(**FOREVER, values=MANY)),
    "statistics": lambda: SPRING.statistics((0, 1), DRAWN, draws=10**14),
    "sobol": lambda: SPRING.sobol((0, 1), DRAWN, draws=10**14),
    "fit": lambda: SPRING.fit(po.Experiment((0, 1e13)).observe("x", [1e13], [0], 1), {"k": (1, 2)}, max_steps=10**15),
}


def interrupt(call, after=0.2):
    """Another thread sends the signal, which it can do only if the call has released the interpreter's lock."""
    timer = threading.Timer(after, signal.raise_signal, (signal.SIGINT,))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            call()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("call", ENDLESS)
def test_ctrl_c_stops_a_call_and_frees_its_threads(call):
    interrupt(ENDLESS[call])
    assert_allclose(SPRING.sweep((0, np.pi), MANY)["x"], -1, rtol=1e-7)


def test_ctrl_c_stops_the_gpu(gpu):
    interrupt(lambda: SPRING.statistics((0, 1), DRAWN, draws=10**14, device=gpu))
    assert_allclose(SPRING.sweep((0, np.pi), MANY, device=gpu)["x"], -1, rtol=1e-4)


def test_only_long_work_shows_a_bar(capfd):
    SPRING.sweep((0, 1), MANY)
    interrupt(lambda: SPRING.statistics((0, 1), DRAWN, draws=10**14, progress=False), 1.3)
    assert capfd.readouterr().err == ""
    interrupt(ENDLESS["statistics"], 2.5)
    assert "/100T" in capfd.readouterr().err


def swept(model, k):
    return model.sweep((0, 1), {"k": np.full(100, k)}, t_eval=[1])


def test_threads_share_a_model():
    def both(k):
        return swept(SPRING, k)["x"][0, 0], SPRING.solve((0, 1), {"k": k}, rtol=1e-8 * (1 + k % 2))["end.x"]

    with ThreadPoolExecutor(4) as pool:
        assert_allclose(np.transpose(list(pool.map(both, range(40)))), [np.cos(np.sqrt(range(40)))] * 2, atol=1e-6)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_processes_take_models_and_return_runs(start):
    here = swept(SPRING, 4)
    with multiprocessing.get_context(start).Pool(2) as pool:
        there = pool.apply_async(swept, (SPRING, 4)).get(120)
    assert_array_equal(there["x"], here["x"])
    assert there.to_pandas().equals(here.to_pandas()) and repr(there) == repr(here)


def test_pickles(blowing):
    def again(thing):
        return pickle.loads(pickle.dumps(thing))

    assert again(SPRING) == SPRING == po.Model(str(SPRING)) and again(SPRING).parameters == {"k": 1}
    model, table = po.Model("table u; dy/dt = u(t);"), again(po.Table.linear([0, 1], [0, 4]))
    assert_allclose(again(model.solve((0, 1), {"u": table})).sol(0.5), [0.5])
    fitted = SPRING.fit(po.Experiment((0, 1)).observe("x", [1], [np.cos(1.5)], 0.1), {"k": (1, 4)})
    assert again(fitted).values == fitted.values
    with pytest.raises(po.SolveError) as caught:
        blowing.solve((0, 2), {"gain": 1})
    assert again(caught.value).solution.status == "step_too_small"


def test_a_file_is_loaded(tmp_path):
    (tmp_path / "growth.ode").write_text("param r = 2; // <b>rate</b>\r\ninit y = 1; dy/dt = r * y;", "utf-8-sig")
    model = po.load(tmp_path / "growth.ode")
    assert model.name == "growth" and repr(model) == "<Model of y; with r = 2>"
    assert "&lt;b&gt;rate" in model._repr_html_()
    assert_allclose(model.solve((0, 1))["end.y"], np.exp(2), rtol=1e-7)


def test_only_numpy_is_imported():
    code = """
import sys, picard_ode as po
runs = po.Model("dy/dt = 1;").sweep((0, [1, 2]))
assert not {"matplotlib", "pandas", "tqdm", "xarray"} & set(sys.modules)
sys.modules["pandas"] = None
runs.to_pandas()
"""
    assert (
        "pip install pandas"
        in subprocess.run([sys.executable, "-c", code], check=False, capture_output=True, text=True).stderr
    )


def test_what_was_given_may_change_afterwards():
    model, rates = po.Model("param k[1]; dx/dt = k[0];"), np.ones(1)
    solution, experiment = model.solve((0, 1), {"k": rates}), po.Experiment((0, 1), {"k": rates})
    rates *= 10
    assert_allclose(pickle.loads(pickle.dumps(solution))["end.x"], 1)
    assert_allclose(model.fit(experiment.observe("x", [1], [3], 0.1), {"start.x": (None, None)})["start.x"], 2)
