import pickle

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
