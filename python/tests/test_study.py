"""Trials under conditions, groups and series. The library's own tests hold them to more digits."""

import pickle
import runpy
import sys
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from pathlib import Path

import condflow
import numpy as np
import pytest
from scipy import stats

pytestmark = pytest.mark.filterwarnings("ignore::condflow.InferenceWarning")

PRIOR = "level, shift ~ normal(0, 3)"
RNG = np.random.default_rng(0)
ARMS = np.array(["placebo", "drug"] * 30)
TABLE = {"arm": ARMS, "y": RNG.normal(1 + 2 * (ARMS == "drug")), "trial": np.arange(60)}


def response(x, conditions, rng):
    return {"y": rng.normal(x["level"] + x["shift"] * (conditions["arm"] == "drug"))}


def infer(simulator=response, table=TABLE, prior=PRIOR, **options):
    usual = {"trials": True, "conditions": ["arm"], "ignore": ["trial"], "simulations": 12_000}
    return condflow.infer(prior, simulator, table, draws=1000, **(usual | options))


@pytest.fixture(scope="module")
def result():
    return infer()


def test_conditions_are_words_and_each_row_has_its_likelihood(result):
    placebo, drug = TABLE["y"][::2].mean(), TABLE["y"][1::2].mean()
    assert result.draws.mean(0) == pytest.approx([placebo, drug - placebo], abs=0.15)
    exact = -0.5 * (TABLE["y"] - 1 - 2 * (ARMS == "drug")) ** 2 - 0.5 * np.log(2 * np.pi)
    assert np.abs(result.log_likelihood([1, 2]) - exact).mean() < 0.15
    copy = pickle.loads(pickle.dumps(result))
    assert copy.log_likelihood() == pytest.approx(result.log_likelihood(), rel=1e-5)


def test_an_executor_and_a_stop_change_nothing(result, tmp_path):
    spent = []

    def fragile(x, conditions, rng):
        if sum(spent) > 3000:
            raise OSError("the power failed")
        spent.append(len(x))
        return response(x, conditions, rng)

    with pytest.raises(OSError, match="power"):
        infer(fragile, work=tmp_path)
    with ProcessPoolExecutor(2) as executor:
        assert np.array_equal(infer(executor=executor, work=tmp_path).draws, result.draws)


@pytest.mark.arviz
def test_arviz_can_compare_models(result):
    arviz = pytest.importorskip("arviz")
    plain = infer(
        lambda x, rng: rng.normal(x), TABLE["y"], "level ~ normal(0, 3)", conditions=[], ignore=[]
    )
    assert plain.model.sample(TABLE["y"], 200, trials=True).mean() == pytest.approx(2, abs=0.4)
    ranks = arviz.compare({"shifted": result.to_arviz(), "plain": plain.to_arviz()})
    assert list(ranks.index) == ["shifted", "plain"]


def test_words_and_blanks_are_outcomes():
    def choice(x, rng):
        chances = rng.random((len(x), 2))
        words = np.where(
            chances[:, 0] < x["p"], "left", np.where(chances[:, 1] < 0.5, "up", "right")
        )
        return {"key": np.where(rng.random(len(x)) < x["q"], None, words)}

    table = {"key": ["left"] * 30 + ["right"] * 30 + [None] * 20}
    found = infer(choice, table, "p, q ~ uniform(0, 1)", conditions=[], ignore=[])
    assert found.draws.mean(0) == pytest.approx([0.5, 0.25], abs=0.05)


@pytest.mark.arviz
def test_gaps_are_no_evidence_and_have_no_score():
    def censored(x, rng):
        y = rng.normal(x["level"])
        return {"m/s": np.where(y > 3, np.nan, y)}

    y = np.random.default_rng(1).normal(size=40)
    y[::2] = np.nan
    options = {"conditions": [], "ignore": [], "gaps": "m/s"}
    found = infer(censored, {"m/s": y}, "level ~ normal(0, 3)", **options)
    assert found.draws.mean() == pytest.approx(np.nanmean(y), abs=0.15)

    arviz = pytest.importorskip("arviz")
    data = found.to_arviz()
    assert list(data.log_likelihood["row"]) == list(range(1, 40, 2))
    assert np.array_equal(data.observed_data["m_s"], y, equal_nan=True)
    scores = arviz.loo(data, pointwise=True)
    each = scores.elpd_i if hasattr(scores, "elpd_i") else scores.loo_i
    assert each.values == pytest.approx(stats.norm(np.nanmean(y)).logpdf(y[1::2]), abs=0.5)


@pytest.mark.arviz
def test_each_factor_is_a_dimension_and_covariates_are_no_data(tmp_path):
    def noisy(x, rng):
        assert x.names == ["usual"]
        return {"y": rng.normal(x["usual"])}

    table = TABLE | {"who": np.arange(60) // 15, "what": np.tile(list("abc"), 20)}
    prior = """
        a[who], b[what] ~ normal(0, 1); shift ~ normal(0, 3)
        usual = a[who] + b[what] + shift * (arm == 'drug')
    """
    shape = {"group": ["who", "what"], "conditions": []}
    with pytest.raises(ValueError, match="writes 'arm'"):
        infer(lambda x, rng: noisy(x, rng) | {"arm": x["usual"]}, table, prior, **shape)
    found = infer(noisy, table, prior, **shape, data_names=["y"])
    gap = TABLE["y"][1::2].mean() - TABLE["y"][::2].mean()
    assert found.draws["shift"].mean() == pytest.approx(gap, abs=0.15)

    found.model.save(tmp_path / "model")
    model = condflow.load(tmp_path / "model").with_prior(prior.replace("(0, 3)", "(2, 0.01)"))
    assert model.groups == ["who", "what"]
    assert model.sample(table, 400).draws["shift"].mean() == pytest.approx(2, abs=0.01)

    pytest.importorskip("arviz")
    data = found.to_arviz()
    assert (data.posterior["a"].dims[-1], data.posterior["b"].dims[-1]) == ("who", "what")
    assert list(data.posterior["what"]) == ["a", "b", "c"]
    assert list(data.observed_data.data_vars) == ["y"]


def test_a_covariate_needs_no_group():
    prior = PRIOR + "; usual = level + shift * (arm == 'drug')"
    found = infer(lambda x, rng: rng.normal(x), prior=prior, conditions=[])
    assert found.draws["level"].mean() == pytest.approx(TABLE["y"][::2].mean(), abs=0.1)
    assert found.model.sample(TABLE, 400).draws.names == ["level", "shift"]


@pytest.mark.arviz
def test_groups_are_a_dimension_and_have_a_model(tmp_path):
    def weight(x, rng):
        assert x.names == ["size"]
        return rng.normal(x["size"])

    rats = np.repeat(["007", "b c", "7"], 12)
    table = {"rat": rats, "y": RNG.normal(np.repeat([-2, 0, 2], 12))}
    prior = "mu ~ normal(0, 3); size[rat] ~ normal(mu, 3)"
    found = infer(weight, table, prior, group="rat", conditions=[], ignore=[])
    assert found.draws.names == ["mu", "size[007]", "size[b c]", "size[7]"]
    assert found.draws["size"].mean(0) == pytest.approx(table["y"].reshape(3, -1).mean(1), abs=0.2)
    assert "size, means of 3" in repr(found)

    found.model.save(tmp_path / "model")
    model = condflow.load(tmp_path / "model")
    assert (type(model), model.group, model.series) == (condflow.StudyModel, "rat", False)
    again = model.sample(table | {"note": rats}, 1000)
    assert again.draws.names == found.draws.names
    assert again.draws.mean(0)[1:] == pytest.approx(found.draws.mean(0)[1:], abs=0.1)
    assert again.log_likelihood().shape == (1000, 36)
    again.save_report(tmp_path / "page.html")
    tight = pickle.loads(pickle.dumps(model.with_prior("size[rat] ~ normal(0, 0.5)")))
    new = tight.sample({"y": [1, 0, 1, 2], "rat": [5] * 4}, 1000).draws
    assert (new.names, new.mean()) == (["size[5]"], pytest.approx(0.5, abs=0.1))
    with pytest.raises(ValueError, match="'rat'"):
        model.sample({"y": table["y"]})

    pytest.importorskip("arviz")
    data = found.to_arviz()
    posterior, diverging = data.posterior, data.sample_stats["diverging"]
    assert (diverging.dtype, diverging.shape) == (bool, posterior["mu"].shape)
    assert diverging.sum() == found.report.divergences
    assert data.sample_stats["reached_max_treedepth"].sum() == found.report.depth_limit_hits
    assert found.report.tail_effective_sizes.min() > 100
    assert posterior.sizes["chain"] > 1
    assert np.array_equal(posterior["size"].sel(rat="7").values.ravel(), found.draws["size[7]"])


def test_a_series_with_an_input():
    def pushed(x, conditions, rng):
        steps = [np.zeros(len(x))]
        for push in conditions["push"]:
            steps.append(rng.normal(x["memory"] * steps[-1] + push))
        return np.column_stack(steps[1:])

    push = RNG.normal(size=60)
    y = pushed(np.rec.fromarrays([[0.6]], names="memory"), {"push": push}, RNG)[0]
    options = {"series": True, "conditions": "push", "simulations": 600}
    found = condflow.infer("memory ~ uniform(-1, 1)", pushed, {"y": y, "push": push}, **options)
    slope = y[:-1] @ (y - push)[1:] / (y[:-1] @ y[:-1])
    assert found.draws.mean() == pytest.approx(slope, abs=0.08)
    again = pickle.loads(pickle.dumps(found)).model.sample({"push": push, "y": y}, 500)
    assert again.draws.mean() == pytest.approx(slope, abs=0.08)


def test_a_prior_that_has_no_text_is_passed_again(tmp_path):
    def level(x, rng):
        return rng.normal(x, 1, (len(x), 20))

    prior, y = {"level": stats.weibull_min(2)}, TABLE["y"][:40:2]
    found = condflow.infer(prior, level, y, series=True, simulations=400, draws=500, work=tmp_path)
    with pytest.raises(ValueError, match="same prior"):
        condflow.load(tmp_path / "model.cflow")
    for model in condflow.load(tmp_path / "model.cflow", prior=prior), deepcopy(found.model):
        assert model.sample(y, 500).draws.mean() == pytest.approx(found.draws.mean(), abs=0.08)
    trials = condflow.infer(prior, lambda x, rng: rng.normal(x), y, trials=True, simulations=2000)
    assert isinstance(trials.model, condflow.TwoWayModel)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"ignore": []}, "no column 'trial'.*conditions=.*ignore="),
        ({"conditions": ["arms"]}, "did you mean 'arm'"),
        ({"table": TABLE | {"arm": [*ARMS[:-1], None]}}, "row 60.*'arm'"),
        ({"table": TABLE | {"y": [*TABLE["y"][:-1], "1.5x"]}}, "row 60 of 'y' is '1.5x'"),
        (
            {
                "group": ["arm", "trial"],
                "conditions": [],
                "ignore": [],
                "series": True,
                "trials": False,
            },
            "varies within",
        ),
        ({"gaps": "z"}, "column.*'z'"),
        ({"noise": 0.1}, "added noise"),
        (
            {"series": True, "trials": False, "simulator": lambda x, c, rng: x},
            r"\(4, 2\).*60 steps",
        ),
    ],
)
def test_a_bad_study_names_its_cause(options, words):
    with pytest.raises(ValueError, match=words):
        infer(**options)


def test_the_example_runs(tmp_path, monkeypatch, capsys):
    pytest.importorskip("pandas")
    monkeypatch.setattr(sys, "argv", ["main.py", str(tmp_path), "--quick"])
    runpy.run_path(Path(__file__).parents[2] / "examples/reaction_times/main.py", None, "__main__")
    assert "conflict_effect" in capsys.readouterr().out
    assert "delay[s02]" in (tmp_path / "all_subjects.html").read_text()
