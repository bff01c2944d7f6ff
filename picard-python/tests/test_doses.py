"""Doses, infusions and their records, against a body that halves its content in each unit of time."""

import pickle

import numpy as np
import pandas as pd
import picard_ode as po
import pytest
from numpy.testing import assert_allclose

BODY = po.Model("""
    param rate = 0.6931471805599453, interval = 0;
    table dose, infusion;
    periodic interval;
    dx/dt = infusion(t) - rate * x;
    at dose { x += dose(t); }
""")
LINKS = {"doses": {1: "dose"}, "infusions": {1: "infusion"}, "observations": {1: ("x", 0.01)}}


def records(tmp_path, text, **links):
    (tmp_path / "study.csv").write_text(text)
    return po.DoseRecords(tmp_path / "study.csv", **(LINKS | links))


def test_tables_of_doses_and_infusions():
    doses = [po.Table.doses([2, 0, 0], [1, 8, 4]), pickle.loads(pickle.dumps(po.Table.doses()))]
    values = {"dose": doses, "infusion": po.Table.infusions()}
    runs = BODY.sweep((0, 2), values, t_eval=[0, po.just_before(2, (0, 2)), 2])
    assert_allclose(runs["x"], [[12, 3, 4], [0, 0, 0]], rtol=1e-7)
    assert po.Table.infusions([0, 1], [100, 30], [2, 3])([-1, 0.5, 1.5, 3, 4]).tolist() == [0, 50, 60, 10, 0]
    assert "0 points" in repr(doses[1])


def test_records_are_swept_and_fitted(tmp_path):
    rows = ["A,0,8,1,.,.,.", "A,2,.,0,.,.,2", "A,0,32,4,.,.,.", "A,3,.,0,.,.,4", "B,0,4,1,1,1,.", "B,2,.,0,.,.,2"]
    study = records(tmp_path, "\n".join(["ID,TIME,AMT,EVID,SS,II,DV", *rows]))
    assert (study.ids, study.occasion_ids) == (["A", "B"], ["A", "A", "B"])
    assert_allclose(BODY.sweep(*study.inputs(BODY, end=3))["x"], [2, 4, 1], rtol=1e-6)
    fits = BODY.fit_each(study.experiments(BODY, {"rate": 1}), {"rate": (0.1, 2)})
    assert_allclose(fits["rate"], [np.log(2)] * 2, rtol=1e-4)
    assert_allclose(fits[0].solve(1)["x"][-1], 4, rtol=1e-3)


def test_records_come_from_a_data_frame():
    frame = pd.DataFrame({"ID": ["A", "A", "B, jr"], "TIME": [0, 1.125, 0], "AMT": [8, None, 4], "DV": [None, 2, None]})
    for source in (frame, frame.set_index("ID")):
        study = po.DoseRecords(source, doses={1: "dose"}, infusions={1: "infusion"}, observations={1: ("x", 0.1)})
        assert study.ids == ["A", "B, jr"]
        assert_allclose(BODY.sweep(*study.inputs(BODY, end=2))["x"], [2, 1], rtol=1e-6)
    with pytest.raises(po.Error, match="line 4, column `AMT`"):
        po.DoseRecords(frame.assign(AMT=[8, None, "four"]))


def test_mistakes_name_their_cause(tmp_path):
    with pytest.raises(po.Error, match="line 2, column `RATE`"):
        records(tmp_path, "ID,TIME,AMT,RATE\n1,0,5,-2")
    with pytest.raises(po.Error, match="doses of compartment 2"):
        records(tmp_path, "ID,TIME,AMT,CMT\n1,0,5,2").inputs(BODY)
    with pytest.raises(po.Error, match="give them as in"):
        records(tmp_path, "ID,TIME,AMT\n1,0,5", observations={1: "x"})
