from importlib import import_module

import numpy as np
import pytest
from condflow import Prior

PRIOR = Prior("a ~ normal(0, 1); b ~ normal(5, 1)")
SWAPPED = {"b": [5.0, 6.0], "a": [0.0, 0.5]}


@pytest.mark.parametrize(
    ("package", "kind"), [("pandas", "DataFrame"), ("polars", "DataFrame"), ("pyarrow", "table")]
)
def test_a_frame_is_matched_by_name(package, kind):
    frame = getattr(import_module(package), kind)(SWAPPED)
    assert np.array_equal(PRIOR.log_density(frame), PRIOR.log_density([[0, 5], [0.5, 6]]))


def test_records_are_matched_by_name():
    expected = PRIOR.log_density([[0, 5], [0.5, 6]])
    records = np.rec.fromarrays(list(SWAPPED.values()), names=list(SWAPPED))
    assert np.array_equal(PRIOR.log_density(records), expected)
    assert np.array_equal(PRIOR.log_density([{"b": 5, "a": 0}, {"a": 0.5, "b": 6}]), expected)


def test_a_series_is_a_row_only_if_its_index_names_the_columns():
    pandas = import_module("pandas")
    assert PRIOR.log_density(pandas.Series({"b": 5, "a": 0})) == PRIOR.log_density([0, 5])
    single = Prior("a ~ normal(0, 1)")
    column = pandas.Series([0.0, 1.0], index=["ann", "bob"])
    assert np.array_equal(single.log_density(column), single.log_density([0, 1]))


def test_two_words_never_become_one_number():
    with pytest.raises(ValueError, match="'01' and '1'"):
        PRIOR.log_density({"a": ["01", "1"], "b": [5, 6]})


@pytest.mark.arviz
def test_arviz_has_a_dimension_for_each_index():
    pytest.importorskip("arviz")
    names = ["w[2]", "w[1]", "m[1,1]", "m[1,2]", "m[2,1]", "m[2,2]", "v", "v[1]", "m/s", "m_s"]
    table = np.random.default_rng(0).normal(size=(200, len(names)))
    draws = Prior.from_draws(table, names=names).sample(20)
    posterior = draws.to_arviz().posterior
    assert list(posterior.data_vars) == ["w", "m", "v", "v[1]", "m_s_", "m_s"]
    assert np.array_equal(posterior["w"].sel(w_dim_0=2)[0], draws["w[2]"])
    assert np.array_equal(posterior["m"].sel(m_dim_0=2, m_dim_1=1)[0], draws["m[2,1]"])
    assert posterior["m_s_"].attrs["long_name"] == "m/s"


@pytest.mark.arviz
def test_arviz_keeps_the_names_that_it_uses_itself():
    pytest.importorskip("arviz")
    draws = Prior("chain, draw, rate ~ normal(0, 1)").sample(20)
    posterior = draws.to_arviz().posterior
    assert list(posterior.data_vars) == ["chain_", "draw_", "rate"]
    assert np.array_equal(posterior["draw_"][0], draws["draw"])
