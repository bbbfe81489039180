import pickle

import condflow
import numpy as np
import pandas as pd
import pytest
from condflow import TwoWayModel
from problems import MEAN, OBSERVED, SD, assert_posterior, command, read_csv, table, write_csv
from scipy import stats


def test_it_learns_a_known_posterior(two_way):
    draws = two_way.sample(OBSERVED, seed=1)
    assert_posterior(draws)
    assert draws.effective_size > 5000
    exact = stats.norm(MEAN, SD).logpdf(draws).sum(1)
    assert np.abs(two_way.log_density(draws, OBSERVED) - exact).mean() < 0.1
    assert two_way.mode(OBSERVED) == pytest.approx(MEAN, abs=0.1)
    assert two_way.blend.columns == 2
    assert two_way.check(*table(1000, seed=2)).verdict == "calibrated"


def test_trials_and_another_prior(two_way):
    trials = [OBSERVED] * 3
    assert_posterior(two_way.sample(trials, trials=True), 0.75 * OBSERVED, 0.5)
    with pytest.raises(ValueError, match="trials=True"):
        two_way.sample(trials)
    narrow = two_way.with_prior({"b": stats.norm(0, 0.5), "a": stats.norm(0, 0.5)})
    draws = pickle.loads(pickle.dumps(narrow)).sample(OBSERVED)
    assert_posterior(draws, OBSERVED / 5, np.sqrt(0.2))


def test_the_command_draws_the_same(two_way, tmp_path):
    two_way.save(tmp_path / "model")
    given = write_csv(tmp_path / "given.csv", ["y1", "y2"], [OBSERVED])
    text = command("sample", tmp_path / "model", "--given", given, "-n", 50, "--seed", 2)
    assert np.array_equal(read_csv(text), two_way.sample(OBSERVED, 50, seed=2))


@pytest.mark.filterwarnings("ignore:12 trials add up the likelihood")
def test_conditions_may_be_words():
    x, y = table(3000)
    arms = np.array(["placebo", "drug"] * 1500)
    data = {"arm": arms, "y": y[:, 0] + x[:, 1] * (arms == "drug")}
    model = TwoWayModel.fit(
        x, data, prior="a, b ~ normal(0, 1)", conditions="arm", parameter_names=["a", "b"]
    )
    trials = {"arm": ["placebo"] * 3 + ["drug"] * 9, "y": [-1] * 3 + [1] * 9}
    assert model.sample(trials, 1000, trials=True).mean(0) == pytest.approx(
        [-21 / 49, 63 / 49], abs=0.2
    )


def test_a_prior_picks_its_columns_from_a_frame():
    x, y = table(1000)
    frame = pd.DataFrame({"run": range(1000), "t_2": x[:, 0], "t_1": x[:, 1]})
    model = TwoWayModel.fit(frame, y, prior="t_* ~ normal(0, 1)")
    assert model.sample(OBSERVED)["t_2"].mean() == pytest.approx(MEAN[0], abs=0.15)


def test_a_law_without_text_is_exact_and_is_asked_for_again(tmp_path):
    rng, law = np.random.default_rng(0), stats.laplace()
    x = law.rvs(3000, random_state=rng)
    model = TwoWayModel.fit(x, x + rng.normal(size=3000), prior={"a": law})
    grid = np.linspace(-8, 8, 1601)
    mean = np.average(grid, weights=law.pdf(grid) * stats.norm.pdf(grid - 1))
    draws = model.sample(1)
    assert draws.mean() == pytest.approx(mean, abs=0.1)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).sample(1), draws)
    model.save(tmp_path / "model")
    with pytest.raises(ValueError, match="pass the same prior"):
        condflow.load(tmp_path / "model")
    assert np.array_equal(condflow.load(tmp_path / "model", prior={"a": law}).sample(1), draws)
    given = write_csv(tmp_path / "given.csv", ["y1"], [1])
    text = command("sample", tmp_path / "model", "--given", given)
    assert read_csv(text).mean() == pytest.approx(mean, abs=0.1)
