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


def test_arviz_keeps_the_names_that_it_uses_itself():
    pytest.importorskip("arviz")
    draws = Prior("chain, draw, rate ~ normal(0, 1)").sample(20)
    posterior = draws.to_arviz().posterior
    assert list(posterior.data_vars) == ["chain_", "draw_", "rate"]
    assert np.array_equal(posterior["draw_"][0], draws["draw"])
