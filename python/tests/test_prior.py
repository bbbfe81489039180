import pickle

import condflow
import numpy as np
import pytest
from condflow import Prior
from scipy import stats

WITH_TEXT = [
    stats.uniform(2, 3),
    stats.norm(1, scale=2),
    stats.truncnorm(-1, np.inf, 3, 2),
    stats.halfnorm(1, 2),
    stats.cauchy(1, 2),
    stats.halfcauchy(scale=2),
    stats.t(4, 1, 2),
    stats.loguniform(0.1, 10),
    stats.lognorm(0.5, scale=3),
    stats.expon(scale=3),
    stats.gamma(a=2, scale=3),
    stats.beta(2, 3),
    stats.randint(2, 7),
    stats.bernoulli(0.3),
    stats.poisson(4),
]
WITHOUT = [stats.weibull_min(2), stats.gamma(2, loc=1), stats.beta(2, 3, 1, 2), stats.binom(9, 0.3)]


@pytest.mark.parametrize("law", WITH_TEXT + WITHOUT, ids=lambda law: law.dist.name)
def test_a_scipy_law_keeps_its_meaning(law):
    prior = pickle.loads(pickle.dumps(Prior({'an "odd" name*': law})))
    assert prior.names == ['an "odd" name*']
    assert bool(prior.text) == (law in WITH_TEXT)
    x = np.asarray(prior.sample(4000, seed=1)).ravel()
    exact = law.logpmf(x) if hasattr(law.dist, "pmf") else law.logpdf(x)
    assert prior.log_density(x) == pytest.approx(exact)
    median = law.median()
    assert np.mean(x <= median) == pytest.approx(law.cdf(median), abs=0.03)


@pytest.mark.skipif(not hasattr(stats, "Binomial"), reason="SciPy is too old")
def test_scipys_newer_classes():
    laws = {
        "normal": stats.Normal(mu=1, sigma=2),
        "cut": stats.truncate(stats.Normal(), lb=0),
        "mixed": stats.Mixture([stats.Normal(), stats.Normal(mu=4, sigma=1)], weights=[0.3, 0.7]),
        "count": stats.Binomial(n=5, p=0.3),
    }
    for name, law in laws.items():
        prior = Prior({name: law})
        x = prior.sample(2000, seed=1)[name]
        assert x.mean() == pytest.approx(law.mean(), abs=0.15)
        assert prior.log_density(x) == pytest.approx(
            (law.logpmf if name == "count" else law.logpdf)(x)
        )


def test_von_mises_is_an_angle():
    prior = Prior({"phase": stats.vonmises(1, loc=2)})
    assert prior.log_density([2, 2 + 2 * np.pi]) == pytest.approx(
        [stats.vonmises(1).logpdf(0), -np.inf]
    )

    def compass(x, rng):
        return rng.normal(np.column_stack([np.cos(x), np.sin(x)]), 0.3)

    x = prior.sample(1500, seed=1)
    model = condflow.TwoWayModel.fit(x, compass(x, np.random.default_rng(1)), prior=prior)
    seam = 2 + np.pi
    offsets = model.sample([np.cos(seam), np.sin(seam)], 1000)["phase"] - 2
    assert 2 < np.median(np.abs(offsets)) <= np.abs(offsets).max() <= np.pi
    assert np.mean(offsets > 0) == pytest.approx(0.5, abs=0.25)


def test_joint_laws_name_their_parts():
    normal = stats.multivariate_normal([0, 1], [[1, 0.5], [0.5, 2]])
    prior = Prior({("a", "b"): normal, "w": stats.dirichlet([1, 3])})
    assert prior.names == ["a", "b", "w[1]", "w[2]"]
    draws = prior.sample(4000)
    assert np.cov(np.asarray(draws[["a", "b"]]).T) == pytest.approx(normal.cov, abs=0.15)
    assert draws["w"].sum(1) == pytest.approx(1)


def test_shares_and_text_in_a_dict():
    prior = Prior({("a", "b"): stats.dirichlet([1, 3]), "phase": "circular(0, 1)"})
    draws = prior.sample(2000)
    assert draws["a"] + draws["b"] == pytest.approx(1)
    assert draws.mean(0) == pytest.approx([0.25, 0.75, 0.5], abs=0.03)


def test_a_prior_is_learnt_from_draws():
    learnt = Prior.from_draws({"rate": stats.gamma(3).rvs(5000, random_state=0)})
    copy = pickle.loads(pickle.dumps(learnt))
    assert copy.log_density([1, 3]) == pytest.approx(stats.gamma(3).logpdf([1, 3]), abs=0.15)


@pytest.mark.parametrize(
    ("laws", "words"),
    [
        ("a ~ normel(0, 1)", "normal"),
        ({"a": stats.gamma}, "frozen law"),
        ({"a": (0, 1)}, "frozen law"),
        ({"a": stats.norm([0, 1])}, "single number"),
        ({"a": stats.norm(0, -1)}, "valid arguments"),
        ([stats.norm()], "dict"),
    ],
)
def test_a_bad_prior_names_its_cause(laws, words):
    with pytest.raises(ValueError, match=words):
        Prior(laws)
