"""Many series, hidden values, the evidence and the check of a design."""

import pickle
import runpy
import sys
from pathlib import Path

import condflow
import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::condflow.InferenceWarning")

Y = np.array([0.3, 1.9, 1.1, 0.2, 1.4, 0.8])


def readings(x, rng):
    shocks = rng.normal(size=(len(x), 8))
    return {"y": x[["level"]] + shocks, "shock": shocks}


@pytest.fixture(scope="module")
def result():
    table = {"day": np.arange("2021-05-01", "2021-05-07", dtype="datetime64[D]"), "y": Y}
    shape = {"series": True, "ignore": "day", "hidden": "shock", "ahead": 2}
    return condflow.infer(
        "level ~ normal(0, 1)", readings, table, simulations=1500, draws=1000, **shape
    )


def test_forecast_and_evidence(result):
    assert result.draws["y"].mean(0) == pytest.approx([Y.sum() / 7] * 2, abs=0.25)
    assert result.draws["shock"].shape == (1000, 8)
    exact = stats.multivariate_normal(cov=np.eye(6) + 1).logpdf(Y)
    assert result.log_evidence == pytest.approx(exact, abs=0.4)
    assert 0 < result.log_evidence_error < 0.5
    assert "shock, means of 8" in repr(result)
    assert "2021-05-04" in pickle.loads(pickle.dumps(result)).figures()["002_series_y_day"].svg
    assert result.model.sample({"y": Y}, 10).draws.names == result.draws.names


@pytest.mark.arviz
def test_arviz_has_predictions_and_r_hat(result):
    arviz = pytest.importorskip("arviz")
    data = result.to_arviz()
    assert list(data.posterior.data_vars) == ["level"]
    assert list(data.predictions["y_row"]) == [6, 7]
    assert data.posterior_predictive["y"].shape == (1, 224, 6)
    assert float(arviz.rhat(data)["level"]) < 1.05


def test_check_of_a_design(result):
    found = result.model.check_design(readings, 6, 20)
    assert found.parameters[0].contraction == pytest.approx(6 / 7, abs=0.05)


def test_the_learning_example_runs(tmp_path, monkeypatch):
    pytest.importorskip("pandas")
    monkeypatch.setattr(sys, "argv", ["main.py", str(tmp_path), "--quick"])
    runpy.run_path(Path(__file__).parents[2] / "examples/learning/main.py", None, "__main__")
    assert "subject 42" in (tmp_path / "learning.html").read_text()


def test_series_of_two_lengths():
    def steps(x, conditions, rng):
        return rng.normal(x[["slope"]] * conditions["dose"])

    table = {"who": list("aaabb"), "dose": [1.0, 2, 3, 1, 4], "y": [1.0, 2.5, 2.7, 0.2, 4.4]}
    shape = {"series": True, "group": "who", "conditions": "dose"}
    found = condflow.infer(
        "slope ~ normal(0, 1)", steps, table, simulations=1500, draws=500, **shape
    )
    assert found.draws.mean() == pytest.approx(np.dot(table["dose"], table["y"]) / 32, abs=0.08)
