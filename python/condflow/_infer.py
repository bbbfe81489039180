"""From a simulator, an observation and a budget to the posterior."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from typing import cast

import numpy as np

from . import _core
from ._job import Job, run, seed_or_fresh, whole
from ._model import native_model
from ._options import Noise, Summary, flattening, noise_pairs
from ._prior import Prior, PriorLike, as_prior, prior_for
from ._replies import Replies
from ._result import Inference, inference_of
from ._simulators import Batches, Simulator, dispatcher, jobs_for
from ._study import Study, columns_of, listed, spelling_in, without
from ._study_model import StudyModel
from ._tables import Columns, Data, down_the_rows, new_table
from ._two_way import TwoWayModel


def observed_study(
    observed: Data,
    data_names: Sequence[str] | None,
    *,
    trials: bool,
    series: bool,
    conditions: list[str],
    groups: list[str],
    ignore: list[str],
    gaps: list[str],
    prior: str,
) -> Study:
    if series and trials:
        raise ValueError("the rows are either independent trials or a series, not both")
    if trials or series:
        return Study.of_table(
            observed,
            data_names=data_names,
            conditions=conditions,
            groups=groups,
            ignore=ignore,
            series=series,
            gaps=gaps,
            prior=prior,
        )
    if conditions or groups:
        raise ValueError("conditions and groups need trials=True or series=True")
    if gaps:
        raise ValueError(
            "gaps needs trials=True or series=True. For one row, pass allow_missing=True"
        )
    if ignore:
        observed = without(columns_of(observed, None), ignore)
    row, data = new_table(observed, "the observation", data_names, flat_is_row=True)
    return Study.of_row(data.observation(row), data.names)


def infer(
    prior: PriorLike,
    simulator: Simulator,
    observed: Data,
    *,
    simulations: int,
    draws: int = 10_000,
    seed: int | None = 0,
    trials: bool = False,
    series: bool = False,
    conditions: str | Sequence[str] | None = None,
    group: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    gaps: str | Sequence[str] | None = None,
    hidden: str | Sequence[str] | None = None,
    ahead: int = 0,
    batched: bool = True,
    batch_size: int | None = None,
    executor: Executor | None = None,
    jobs: int | None = None,
    work: str | PathLike[str] | None = None,
    table: tuple[Data, Data] | None = None,
    data_names: Sequence[str] | None = None,
    summary: Summary | None = None,
    allow_missing: bool = False,
    noise: Noise | None = None,
    relative_noise: Noise | None = None,
    threads: int = 0,
    progress: bool | None = None,
) -> Inference:
    """The posterior given an observation. It spends the simulations in rounds, ever nearer to it.

    simulator(x, rng) turns an (n, d) array and a NumPy Generator into an (n, m) array, or into
    named columns. x["rate"] is a column of x. A row with NaN is a failed run, which counts as
    evidence. An exception ends the inference.

    simulations: the most runs to ask for, those in the work folder included.
    seed: None takes a fresh one, which the result records.
    trials: the rows of the observation are independent repeats of one experiment.
    series: they follow one another in time. The simulator gives (n, steps) or (n, steps, m).
        The first `group` column tells several series apart. Their steps are those of the
        conditions; without conditions, give the longest, and each is cut to its length.
    conditions: columns that were set, not measured. The simulator is then (x, conditions, rng),
        and conditions["age"] has a value for each run of trials, or for each step of a series.
    group: the column that says whose trial a row is, or several, crossed or nested. The prior's
        name[group] has a value for each level. Its text may also name a column, as a covariate.
    ignore: columns to leave out.
    gaps: columns whose blanks were not observed, even if the simulator leaves blanks there too.
    hidden: columns that the simulator writes, and whose values the table lacks, wholly or in some
        rows. The draws get a column NAME[ROW] for each such value, with rows counted from 1.
    ahead: steps to forecast, for a single series without conditions. The simulator gives so many
        more.
    batched: False if the simulator takes one row of x, and gives one row of data.
    batch_size: the runs in a call. By default few at first, and then more.
    executor: runs the batches, `jobs` at a time; by default as many as it has workers, at least 8.
    work: a folder that keeps each batch as it ends, so that the same call goes on after a stop.
    table: (x, y) of simulations that you already have. They are not charged to the budget.

    The other arguments are those of `ConditionalFlow.fit`.
    """
    if not callable(simulator):
        raise ValueError(f"the simulator must be a function, not {type(simulator).__name__}")
    stated = prior if isinstance(prior, str) and (trials or series) else as_prior(prior)
    seed = seed_or_fresh(seed)
    study = observed_study(
        observed,
        data_names,
        trials=trials,
        series=series,
        conditions=listed(conditions),
        groups=listed(group),
        ignore=listed(ignore),
        gaps=listed(gaps),
        prior=stated if isinstance(stated, str) else stated.text,
    )
    law = prior_for(stated, study.native()) if isinstance(stated, str) else stated
    if trials or series:
        study = study.with_covariates(law._native.covariates(), data_names)
    elif hidden or ahead:
        raise ValueError("hidden needs trials=True or series=True, and ahead needs series=True")
    study = replace(study, hidden=listed(hidden), ahead=whole(ahead, "ahead"))
    data = Columns(study.written)
    options = {
        "simulations": whole(simulations, "simulations"),
        "draws": draws,
        "seed": seed,
        "batch_size": batch_size,
        "jobs": jobs_for(executor, jobs),
        "work": work,
        "data_names": study.data_names,
        "summary": flattening(summary),
        "allow_missing": allow_missing,
        "noise": noise_pairs(noise, relative_noise, data),
        "threads": threads,
    }
    if table is not None:
        options["table_x"] = Columns(law.names).rows(table[0], "the table's x")
        options["table_y"] = data.rows(table[1], "the table's y")

    unseen = [name for name in study.covariates if name not in study.conditions]
    replies = Replies(data, study.data_words, study.steps, trials or series, unseen)
    given = {name: study.given[name] for name in study.conditions if name in study.given}
    job = Job(progress)
    simulate = dispatcher(Batches(simulator, replies, given, batched, seed), job, executor)
    native = job.run(lambda: _core.infer(law._native, simulate, study.native(), options))
    if series and ignore:
        native.set_ignored(ignored_columns(observed, listed(ignore)))
    return inference_of(native, model_of(native, law, study, summary), study, seed)


def ignored_columns(observed: Data, names: Sequence[str]) -> dict[str, list[str]]:
    """As text, for a series to be drawn against its times."""
    given = columns_of(down_the_rows(observed, names), None)
    texts = {}
    for name in spelling_in(given, names).values():
        cells = np.asarray(given[name]).ravel()
        shown = np.datetime_as_string(cells, "auto") if cells.dtype.kind == "M" else cells
        texts[name] = [str(cell) for cell in shown]
    return texts


def model_of(
    outcome: _core.Outcome, prior: Prior, study: Study, summary: Summary | None
) -> TwoWayModel | StudyModel:
    """That of trials without groups is a two-way model, as when its file is opened."""
    native = outcome.model()
    if isinstance(native, _core.TwoWay):
        return TwoWayModel(native, summary, prior)
    if study.series or study.group or study.covariates or study.hidden:
        return StudyModel(native, prior)
    own = prior._native if prior._if_unsaved() else None
    reopened = native_model(run(native.to_bytes), "the model", None, own)
    return TwoWayModel(cast(_core.TwoWay, reopened), None, prior)
