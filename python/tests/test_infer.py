import pickle
import threading
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import condflow
import numpy as np
import pytest
from problems import OBSERVED, PRIOR, add_noise, assert_posterior, table
from scipy import stats


def infer(simulator=add_noise, observed=OBSERVED, **options):
    return condflow.infer(PRIOR, simulator, observed, **({"simulations": 600} | options))


@pytest.fixture(scope="module")
def result():
    return infer()


def test_counts_with_a_gamma_prior():
    def counts(x, rng):
        assert threading.current_thread() is threading.main_thread()
        return rng.poisson(x, size=(len(x), 3))

    found = condflow.infer({"rate": stats.gamma(2)}, counts, [3, 1, 4], simulations=2000, seed=1)
    exact = stats.gamma(10, scale=1 / 4)
    assert found.draws.shape == (10_000, 1)
    assert_posterior(found.draws, exact.mean(), exact.std())
    assert sum(each.simulations for each in found.report.rounds) == 2000


def test_rows_one_at_a_time_with_names_and_trials():
    def one(x, rng):
        return {"v": rng.normal(x[1]), "u": rng.normal(x[0])}

    observed = {"u": [1, 1, 1], "v": [-1, -1, -1]}
    found = infer(one, observed, batched=False, trials=True, simulations=1500)
    assert_posterior(found.draws, np.array([0.75, -0.75]), 0.5, within=0.3)


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_changes_nothing(result, pool):
    with pool(2) as executor:
        assert np.array_equal(infer(executor=executor).draws, result.draws)


def broken_simulator(x, rng):
    raise KeyError("no such species")


def test_an_exception_keeps_its_traceback():
    with pytest.raises(KeyError, match="species") as caught:
        infer(broken_simulator)
    assert caught.traceback[-1].name == "broken_simulator"
    with ProcessPoolExecutor(1) as executor, pytest.raises(KeyError) as caught:
        infer(broken_simulator, executor=executor)
    assert "broken_simulator" in "".join(traceback.format_exception(caught.value))


def test_the_work_folder_loses_and_repeats_nothing(result, tmp_path):
    finished, limit = [], 300

    def fragile(x, rng):
        if len(finished) > limit:
            raise OSError("the licence server is down")
        finished.extend(map(tuple, x))
        return add_noise(x, rng)

    with pytest.raises(OSError, match="licence"):
        infer(fragile, work=tmp_path)
    limit = np.inf
    assert np.array_equal(infer(fragile, work=tmp_path).draws, result.draws)
    assert len(finished) == 600
    assert condflow.load(tmp_path / "model.cflow").info.parameter_names == ["a", "b"]
    with pytest.raises(ValueError, match="another observation"):
        infer(observed=[0, 0], work=tmp_path)


def test_a_table_is_not_charged():
    with pytest.warns(condflow.InferenceWarning, match="only one fit"):
        assert_posterior(infer(broken_simulator, table=table(2000), simulations=0).draws)


def test_a_wrong_simulator_is_flagged():
    def third_is_noise(x, rng):
        return add_noise(np.column_stack([x, np.zeros(len(x))]), rng)

    with pytest.warns(condflow.InferenceWarning) as caught:
        found = infer(third_is_noise, [0, 0, 12])
    assert found.report.predictive_check.columns == ["y3"]
    assert "y3" in str(caught[0].message)


@pytest.mark.parametrize(
    ("simulator", "words"),
    [
        (lambda x, rng: x[0], "batched=False"),
        (lambda x, rng: np.hstack([x, x]), "4 values in a row, but needs 2"),
        (lambda x, rng: x.T, "Transpose it"),
        (lambda x, rng: [float(value) for value in x], "batched=False"),
        (lambda x, rng: x[:, 0], "trials=True"),
        (lambda x, rng: None, "returned None"),
        (lambda x, rng: x * np.nan, "all failed"),
    ],
)
def test_a_bad_result_names_its_cause(simulator, words):
    with pytest.raises((ValueError, TypeError), match=words):
        infer(simulator)


def test_a_transposed_square_is_caught_before_anything_is_saved(tmp_path):
    def columns(x, rng):
        return np.array([x["a"], x["b"], x["a"], x["b"]])

    with pytest.raises(ValueError, match=r"shape \(4, 2\).*Transpose"):
        infer(columns, [1, 2, 1, 2], work=tmp_path)
    assert not list(tmp_path.rglob("runs_*"))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"observed": np.zeros(12_000)}, "limit of 10000"),
        ({"simulations": 10**14}, "GB of memory"),
        ({"draws": 10**14}, "GB of memory"),
    ],
)
def test_a_limit_is_met_before_any_run(options, words):
    with pytest.raises(ValueError, match=words):
        infer(broken_simulator, **options)


@pytest.mark.parametrize("batched", [True, False])
def test_parameters_go_by_name(batched):
    def by_name(x, rng):
        assert np.array_equal(x[["b", "a"]], x[..., ::-1])
        return x["rate"]

    with pytest.raises(KeyError, match=r"'rate'; there are \['a', 'b'\]"):
        infer(by_name, batched=batched)


def test_draws_go_by_name(result):
    swapped = result.draws[["b", "a"]]
    assert swapped.names == ["b", "a"]
    assert np.array_equal(swapped["a"], result.draws["a"])
    assert swapped.verdict == result.verdict
    assert result.verdict.accuracy != "doubtful"


def test_a_fresh_seed_is_recorded():
    with warnings.catch_warnings(action="ignore"):
        found = infer(seed=None, simulations=100, draws=50)
        assert np.array_equal(infer(seed=found.seed, simulations=100, draws=50).draws, found.draws)
    prior = condflow.Prior(PRIOR)
    assert len({prior.sample(1, seed=None).seed for _ in range(3)}) > 1


def test_a_living_pool_does_not_hold_the_folder(tmp_path):
    with ProcessPoolExecutor(2) as executor, warnings.catch_warnings(action="ignore"):
        first, second = (infer(executor=executor, work=tmp_path, simulations=100) for _ in range(2))
    assert np.array_equal(first.draws, second.draws)


def test_jobs_are_all_of_an_executors_workers():
    dask = SimpleNamespace(nthreads=lambda: {"one": 16, "two": 8})
    for executor in [dask, SimpleNamespace(_client=dask), SimpleNamespace(num_workers=24)]:
        assert condflow._simulators.jobs_for(executor, None) == 24


def test_the_result_is_pickled_and_shown(result):
    copy = pickle.loads(pickle.dumps(result))
    assert copy.draws.names == ["a", "b"]
    assert repr(copy) == repr(result)
    assert "600 simulations" in repr(copy)
    assert "<img" in copy._repr_html_()
    assert "y2" in copy.plot_predictive().svg
    assert "simulations" in copy.plot_rounds().svg


def test_progress(capsys):
    infer(progress=True, simulations=2000)
    assert "of 2000 runs" in capsys.readouterr().err
