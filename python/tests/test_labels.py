"""Text stays as it was spelt, and a blank stays blank, whatever holds the table."""

import datetime

import condflow
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from condflow._study import Study

pytestmark = pytest.mark.filterwarnings("ignore::condflow.InferenceWarning")


def dictionary(cells):
    return pa.chunked_array([pa.array(part).dictionary_encode() for part in (cells[:2], cells[2:])])


HOLDERS = {
    "list": lambda c: {"c": c},
    "list with NaN": lambda c: {"c": [np.nan if each is None else each for each in c]},
    "records": lambda c: [{"c": each} for each in c],
    "masked": lambda c: {"c": np.ma.array([e or c[0] for e in c], mask=[e is None for e in c])},
    "pandas": lambda c: pd.DataFrame({"c": c}),
    "pandas categories": lambda c: pd.DataFrame({"c": pd.Categorical(c)}),
    "pandas nullable": lambda c: pd.DataFrame({"c": pd.array(c)}),
    "pandas over Arrow": lambda c: pa.table({"c": dictionary(c)}).to_pandas(
        types_mapper=pd.ArrowDtype
    ),
    "pandas series": lambda c: pd.Series(c, index=[f"row {k}" for k in range(len(c))], name="c"),
    "polars": lambda c: pl.DataFrame({"c": c}),
    "polars categories": lambda c: pl.from_arrow(pa.table({"c": dictionary(c)})),
    "Arrow": lambda c: pa.table({"c": c}),
    "Arrow dictionary": lambda c: pa.table({"c": dictionary(c)}),
}


def study_of(table, conditions=(), group=""):
    return Study.of_table(
        table,
        data_names=None,
        conditions=conditions,
        groups=[group] if group else [],
        ignore=[],
        series=False,
    )


class SeenError(Exception):
    pass


def first_conditions(table, name):
    """Those that the simulator of a series gets."""

    def simulator(x, conditions, rng):
        raise SeenError(conditions[name].tolist())

    options = {"series": True, "conditions": name, "simulations": 600}
    with pytest.raises(SeenError) as seen:
        condflow.infer("a ~ normal(0, 1)", simulator, table, **options)
    return seen.value.args[0]


@pytest.mark.parametrize("holder", HOLDERS)
@pytest.mark.parametrize("words", [["01", "1"], ["2", "10"], ["1.1", "1.10"], ["3", "3+"]])
def test_an_outcome_keeps_its_words_and_blanks(holder, words):
    study = study_of(HOLDERS[holder]([words[0], None, words[1], None, words[0]]))
    assert study.words == [words]
    np.testing.assert_array_equal(study.table[:, 0], [1, np.nan, 2, np.nan, 1])


@pytest.mark.parametrize("holder", HOLDERS)
def test_numbers_keep_their_blanks(holder):
    study = study_of(HOLDERS[holder]([7, None, 9, None, 7]))
    assert study.words == [[]]
    np.testing.assert_array_equal(study.table[:, 0], [7, np.nan, 9, np.nan, 7])


@pytest.mark.parametrize("kind", [list, np.array, pd.Categorical, pl.Series, dictionary])
@pytest.mark.parametrize("words", [["01", "1"], ["0.50", "1e3"], ["placebo", "10", "20", "nan"]])
def test_a_condition_reaches_the_simulator_as_it_was_spelt(kind, words):
    cells = words * 10
    assert first_conditions({"c": kind(cells), "y": np.sin(range(len(cells)))}, "c") == cells


def test_a_word_makes_a_condition_text_and_leaves_the_other_columns_alone():
    rows = [{"Dose": dose, "y": 0.1 * k} for k, dose in enumerate([10, "placebo", 20.5] * 7)]
    assert first_conditions(rows, "dose") == ["10", "placebo", "20.5"] * 7
    study = study_of([["a", 3, 0.5], ["b", 4, 1.5]], conditions=["y1", "y2"])
    assert study.words == [["a", "b"], [], []]


def test_measurements_may_be_given_as_text():
    np.testing.assert_array_equal(study_of({"y": ["1.5", "", "2"]}).table[:, 0], [1.5, np.nan, 2])
    with pytest.raises(ValueError, match="row 3 of 'y' is 'n/a'"):
        study_of({"y": ["1.5", "2", "n/a"]})


DAYS = pd.date_range("2024-01-01", periods=3)
ZONED = DAYS.tz_localize("Asia/Tokyo")


@pytest.mark.parametrize(
    "times",
    [
        DAYS.as_unit("ns"),
        ZONED,
        DAYS.to_period("D"),
        pd.Categorical(ZONED),
        pa.array(ZONED),
        pl.Series(pa.array(ZONED)),
        [datetime.date(2024, 1, day) for day in (1, 2, 3)],
    ],
)
def test_times_can_only_name_groups(times):
    table = {"day": times, "y": [1, 2, 3]}
    for conditions in [], ["day"]:
        with pytest.raises(ValueError, match="'day' holds times"):
            study_of(table, conditions)
    levels = study_of(table, group="day").words[0]
    assert [level[:10] for level in levels] == ["2024-01-01", "2024-01-02", "2024-01-03"]


def test_case_matters_only_where_it_tells_columns_apart():
    study = study_of({"Subject": ["a"], "K": [1], "k": [2]}, conditions=["k"], group="subject")
    assert (study.columns, study.data_names) == (["subject", "K", "k"], ["K"])
    with pytest.raises(ValueError, match="dose"):
        study_of({"Dose": [1], "DOSE": [2], "y": [3]}, conditions=["dose"])


def test_nulls_in_a_dictionary_are_not_its_last_category():
    def answer(x, rng):
        words = np.where(rng.random(len(x)) < x["k"], "1", "01")
        return pa.table({"K": pa.array(words, mask=rng.random(len(x)) < 0.5).dictionary_encode()})

    table = pa.table({"K": dictionary(["01"] * 30 + ["1"] * 10 + [None] * 40)})
    found = condflow.infer("k ~ uniform(0, 1)", answer, table, trials=True, simulations=8000)
    assert found.draws.mean() == pytest.approx(11 / 42, abs=0.05)


def test_a_number_is_not_taken_for_an_unseen_word():
    def count(x, rng):
        return rng.poisson(x)

    with pytest.raises(ValueError, match="both as text, or both as numbers"):
        condflow.infer("a ~ uniform(1, 9)", count, ["01", "02"] * 9, trials=True, simulations=4000)
