"""Each mistake raises the package's error, which names its cause in Python's words."""

import numpy as np
import pandas as pd
import picard_ode as po
import pytest

MODEL = po.Model("param rho, k[2] = [1, 2]; table u; dx/dt = rho * u(t) - k[0] * x; track peak = max(x);")
GOOD = {"rho": 1, "u": po.Table.steps([0], [1])}
DRAWN = GOOD | {"rho": po.Normal(0, 1)}
EXPERIMENT = po.Experiment((0, 1), GOOD).observe("x", [1], [1], 1)


def sweep(values=(), span=(0, 1), **options):
    return MODEL.sweep(span, GOOD | dict(values), **options)


MISTAKES = {
    "line 2": lambda: po.Model("dx/dt = 1;\ndy/dt = (;"),
    "call `load`": lambda: po.Model(b"dx/dt = 1;"),
    "missing.ode": lambda: po.load("missing.ode"),
    "did you mean `rho`": lambda: sweep({"rh0": 1}),
    "did you mean `start.x`": lambda: sweep({"x": 1}),
    "is not a name": lambda: sweep({3: 1}),
    "`param.rho` is given twice": lambda: sweep({"param.rho": 1}),
    "`k[0]` is given twice": lambda: sweep({"k": [1, 2], "k[0]": 1}),
    "`rho` of the model has no default; give it one among": lambda: MODEL.sweep((0, 1), {"u": GOOD["u"]}),
    "as a `Table` among the values": lambda: MODEL.sweep((0, 1), {"rho": 1}),
    "`u` is a table": lambda: sweep({"u": [1, 2]}),
    "`k` has 2 elements": lambda: sweep({"k": [1, 2, 3]}),
    "`rho` (2,), `start.x` (3,) do not broadcast": lambda: sweep({"rho": [1, 2], "start.x": [1, 2, 3]}),
    "`rho` has complex numbers": lambda: sweep({"rho": [1j]}),
    "`rho` has text": lambda: sweep({"rho": "1.5"}),
    "`rho` has dates": lambda: sweep({"rho": np.datetime64("2020")}),
    "`rho` is None": lambda: sweep({"rho": None}),
    "`rho` is not an array": lambda: sweep({"rho": [[1], [1, 2]]}),
    "too large to convert": lambda: sweep({"rho": 10**400}),
    "give a number or an array": lambda: MODEL.sweep((0, 1), pd.DataFrame({"rho": ["1", "2"]})),
    "give a dict": lambda: MODEL.sweep((0, 1), [1, 2]),
    "use `stream`": lambda: sweep({"rho": np.ones((10**6, 1)), "start.x": np.ones(10**6)}),
    "as in (0, 10)": lambda: sweep(span=10),
    "the span is array": lambda: sweep(span=np.linspace(0, 1, 5)),
    "did you mean `t_eval`": lambda: sweep(teval=[1]),
    "give parameters among the values": lambda: sweep(rho=1),
    "bad `t_eval`": lambda: sweep(t_eval=[2]),
    "a list of numbers": lambda: sweep(t_eval=[[1]]),
    "bad `rtol`": lambda: sweep(rtol=-1),
    "bad `atol`": lambda: sweep(atol=[1, 2]),
    "it is 'RK45'": lambda: sweep(method="RK45"),
    "bad `device`": lambda: sweep(device="cuda"),
    "bad `dtype`": lambda: sweep(dtype=int),
    "bad `threads`": lambda: sweep(threads=0),
    "bad `max_steps`": lambda: sweep(max_steps=1.5),
    "bad `sensitivities`": lambda: sweep(sensitivities=["peak"]),
    "among `sensitivities`": lambda: sweep()["d(x)/d(rho)"],
    "did you mean `peak`": lambda: sweep()["peek"],
    "0 is not a name": lambda: sweep()[0],
    "`solve` takes one value": lambda: MODEL.solve((0, 1), GOOD | {"rho": [1, 2]}),
    "call `sweep`": lambda: MODEL.solve((0, 1), GOOD, device="gpu"),
    "outside the solution": lambda: MODEL.solve((0, 1), GOOD).sol(2),
    "bad `draws`": lambda: sweep(draws=5),
    "bad `seed`": lambda: sweep(DRAWN, seed=-1),
    "distribution of `rho`": lambda: sweep({"rho": po.Normal(0, -1)}),
    "`mean of rho` has the shape": lambda: sweep({"rho": po.Normal([0, 1], 1)}),
    "`span` differs between runs": lambda: MODEL.statistics((0, [1, 2]), DRAWN),
    "from 0 to 1": lambda: MODEL.statistics((0, 1), DRAWN, draws=2).quantile("x", 95),
    "too few for Sobol": lambda: MODEL.sobol((0, 1), DRAWN, draws=2),
    "rise": lambda: po.Table.linear([1, 0], [1, 2]),
    "bad `bounds`": lambda: MODEL.fit(EXPERIMENT, {"rho": (2, 1)}),
    "least and its greatest": lambda: MODEL.fit(EXPERIMENT, {"rho": 1}),
    "give an `Experiment`": lambda: MODEL.fit([1], {"rho": (0, 1)}),
    "2 times and 1 values": lambda: MODEL.fit(
        po.Experiment((0, 1), GOOD).observe("x", [0, 1], [1], 1), {"rho": (0, 1)}
    ),
    "`k[1]` is given twice": lambda: sweep({"k[1]": [5, 6], "k": [1, 2]}),
    "different labels": lambda: sweep({"rho": pd.Series([1, 2]), "start.x": pd.Series([1, 2], index=[1, 0])}),
    "there is no `id`": lambda: MODEL.sweep((0, 1), pd.DataFrame({"id": ["a"]})),
    "give the starts among the values": lambda: sweep(y0=[1]),
    "by an element": lambda: sweep(sensitivities="k")["d(x)/d(k)"],
    "no known distribution": lambda: sweep({"rho": po.Distribution()}),
    "makes no curve": lambda: sweep().plot(),
}


@pytest.mark.parametrize("cause", MISTAKES)
def test_a_mistake_names_its_cause(cause):
    with pytest.raises(po.Error) as caught:
        MISTAKES[cause]()
    assert cause in str(caught.value) and "::" not in str(caught.value)
