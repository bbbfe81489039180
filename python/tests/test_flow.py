import copy
import pickle

import condflow
import numpy as np
import pandas as pd
import pytest
from condflow import ConditionalFlow
from problems import MEAN, OBSERVED, SD, assert_posterior, command, read_csv, table, write_csv
from scipy import stats


def test_it_learns_a_known_posterior(flow):
    draws = flow.sample(OBSERVED, 10_000, seed=2)
    assert_posterior(draws, within=0.1)
    exact = stats.norm(MEAN, SD).logpdf(draws).sum(1)
    assert np.abs(flow.log_density(draws, OBSERVED) - exact).mean() < 0.1
    assert flow.mode(OBSERVED) == pytest.approx(MEAN, abs=0.1)
    images, slopes = flow.to_reference(draws[:50], OBSERVED)
    back, inverse_slopes = flow.from_reference(images, OBSERVED)
    assert back == pytest.approx(np.asarray(draws[:50]))
    assert slopes == pytest.approx(-inverse_slopes)


@pytest.mark.parametrize("feature", ["erf", "inverse_multiquadric", "polynomial_2", "polynomial_3"])
def test_each_feature_fits_and_is_saved(feature, tmp_path):
    fitted = ConditionalFlow.fit(*table(2000), feature=feature, layers=["transport"], max_steps=200)
    fitted.save(tmp_path / "model")
    opened = condflow.load(tmp_path / "model")
    assert opened.info.feature == feature
    assert opened.info.steps > 0
    assert_posterior(opened.sample(OBSERVED), within=0.3)


def test_the_papers_preset_moves_its_markers():
    x, y = table(1000)
    paper = {"markers": x, "reference_points": 3000}
    fitted = ConditionalFlow.fit(x, y, paper=paper, focus=OBSERVED, max_steps=400)
    assert_posterior(fitted.markers(), within=0.3)
    logs = fitted.log_density([MEAN], OBSERVED, reference=lambda z: stats.norm.logpdf(z).sum())
    assert logs[0] == pytest.approx(2 * stats.norm(0, SD).logpdf(0), abs=0.4)


def test_the_command_gives_the_same_bits(flow, tmp_path):
    rows = write_csv(tmp_path / "table.csv", ["x1", "x2", "y1", "y2"], np.hstack(table(3000)))
    given = write_csv(tmp_path / "given.csv", ["y1", "y2"], [OBSERVED])
    command("fit", rows, "--params", "x*", "--seed", 1, "-o", tmp_path / "theirs")
    flow.save(tmp_path / "ours")
    assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    text = command("sample", tmp_path / "ours", "--given", given, "-n", 50, "--seed", 2)
    assert np.array_equal(read_csv(text), flow.sample(OBSERVED, 50, seed=2))


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        np.ma.array,
        pd.DataFrame,
        lambda a: a.astype(np.float32),
        lambda a: a.astype(">i2"),
        lambda a: a.astype(object),
        lambda a: np.repeat(a, 2, axis=1)[:, ::2],
    ],
)
def test_any_kind_of_array_goes_in(flow, form):
    x, y = (np.round(part) for part in table(20))
    assert np.array_equal(flow.log_density(form(x), form(y)), flow.log_density(x, y))


def test_frames_are_matched_by_their_names():
    x, y = table(500)
    frame = pd.DataFrame(np.hstack([x, y]), columns=["a", "b", "u", "v"])
    fitted = ConditionalFlow.fit(frame[["a", "b"]], frame[["u", "v"]])
    draws = fitted.sample(OBSERVED, 10)
    assert list(draws.to_pandas()) == ["a", "b"]
    for observed in ({"v": -0.5, "u": 1}, pd.Series({"v": -0.5, "extra": 7, "u": 1})):
        assert np.array_equal(fitted.sample(observed, 10), draws)
    assert np.array_equal(fitted.log_density(frame[["b", "a"]], frame), fitted.log_density(x, y))
    with pytest.raises(ValueError, match="no column 'v'"):
        fitted.sample({"u": 1, "w": 2})


def test_words_are_a_discrete_parameter():
    rng = np.random.default_rng(0)
    kind = rng.choice(["slow", "fast"], 3000)
    y = (kind == "fast") + rng.normal(size=3000)
    with pytest.warns(condflow.InferenceWarning, match="'kind' is discrete"):
        fitted = ConditionalFlow.fit(pd.DataFrame({"kind": kind}), y)
    words = fitted.sample(1.5).to_pandas()["kind"]
    assert (words == "fast").mean() == pytest.approx(1 / (1 + np.exp(-1)), abs=0.05)
    assert np.exp(fitted.log_density({"kind": ["slow", "fast"]}, 1.5)).sum() == pytest.approx(1)


def test_bounds_gaps_and_a_summary():
    x, y = table(2000)
    bounded = ConditionalFlow.fit(np.abs(x), y, bounds={"x1": (0, None)})
    assert bounded.info.bounds == [(0, np.inf), (-np.inf, np.inf)]
    gappy = ConditionalFlow.fit(x, y, allow_missing=True)
    assert_posterior(gappy.sample([1, None]), [0.5, 0], np.array([SD, 1]))
    first = ConditionalFlow.fit(x, y, summary=np.sum)
    assert_posterior(pickle.loads(pickle.dumps(first)).sample([1, 1]), 0.5, np.sqrt(0.75))


def test_an_update_leaves_copies_alone(flow):
    other = copy.copy(flow)
    other.update(*table(1000, seed=1))
    assert (flow.info.rows, other.info.rows) == (3000, 4000)


def test_checks(flow):
    assert flow.check(*table(500, seed=2)).verdict == "calibrated"
    x, y = table(500, seed=2)
    assert flow.check(x + 1, y).verdict == "miscalibrated"
    with pytest.raises(ValueError, match="fitted to these rows"):
        flow.check(*table(3000))
    with pytest.warns(condflow.InferenceWarning, match="y2") as caught:
        flow.sample([0, 40])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"y": np.zeros((7, 2))}, ValueError, "rows"),
        ({"y": np.zeros((100, 2, 2))}, ValueError, "two dimensions"),
        ({"y": np.zeros((100, 2), complex)}, ValueError, "real numbers"),
        ({"y": [[1, 2], [3]]}, ValueError, "real numbers"),
        ({"seed": -1}, ValueError, "seed"),
        ({"sead": 1}, TypeError, "did you mean 'seed'"),
        ({"feature": "spline"}, ValueError, "gaussian"),
        ({"bounds": {"x3": (0, 1)}}, ValueError, "no column 'x3'"),
        ({"summary": lambda row: 1 / 0}, ZeroDivisionError, "division"),
    ],
)
def test_bad_input_names_its_cause(change, error, words):
    x, y = table(100)
    with pytest.raises(error, match=words):
        ConditionalFlow.fit(**({"x": x, "y": y} | change))


def test_bad_files(flow, tmp_path):
    (tmp_path / "text").write_text("no model")
    with pytest.raises(ValueError, match="text is not a condflow model"):
        condflow.load(tmp_path / "text")
    with pytest.raises(OSError, match="nowhere"):
        flow.save(tmp_path / "nowhere" / "model")
