"""Calls the user's simulator on the batches that the library asks for."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._job import Job
from ._named import Conditions, Parameters
from ._replies import ONE_AT_A_TIME, Replies
from ._tables import Array, Data

Simulator: TypeAlias = (
    Callable[[Any, np.random.Generator], Data] | Callable[[Any, Any, np.random.Generator], Data]
)
Rows: TypeAlias = NDArray[np.int64]
Simulate: TypeAlias = Callable[[Array, Sequence[str], Rows, int, int], Array]

BATCHES_IN_A_WAVE = 8  # up to so many jobs, the batches and their seeds stay the same


@dataclass(frozen=True)
class Batches:
    """Gives the data of a batch. An executor may pickle it."""

    simulator: Callable[..., Data]
    replies: Replies
    conditions: Mapping[str, Data]
    batched: bool
    seed: int

    def __call__(self, x: Array, names: Sequence[str], rows: Rows, first: int, seed: int) -> Array:
        """`rows` are the observed ones that the runs repeat, and `first` counts the runs before."""
        x, replies = np.array(x, order="C"), self.replies
        steps: Rows | slice = slice(None)
        if replies.steps and len(rows) > 0:  # one of several series, and these are its rows
            replies, steps = replace(replies, steps=len(rows), longest=replies.steps), rows

        def run(part: int | slice, rng: np.random.Generator) -> Data:
            chosen = steps if replies.steps else rows[part] if self.conditions else None
            own = Conditions({name: np.copy(c[chosen])[()] for name, c in self.conditions.items()})
            return self.simulator(Parameters._of(x[part], names), *([own] if own else []), rng)

        if not self.batched:
            streams = (np.random.default_rng([self.seed, first + i]) for i in range(len(x)))
            return np.concatenate([replies.of_run(run(*each)) for each in enumerate(streams)])
        rng = np.random.default_rng(seed)
        data = []
        for part in self._parts(len(x), (x.shape[1], replies.width, replies.steps)):
            try:
                result = run(part, rng)
            except (ValueError, TypeError, IndexError) as error:
                if not self._has_worked(first):
                    add_hint(error, f"The simulator was given x of shape {x[part].shape}")
                raise
            data.append(replies.of_batch(result, len(x[part])))
        return np.concatenate(data)

    @staticmethod
    def _parts(runs: int, widths: Sequence[int]) -> list[slice]:
        """In a square array, nothing would show that rows and columns were mixed up."""
        if runs > 1 and runs in widths:
            return [slice(runs // 2), slice(runs // 2, None)]
        return [slice(None)]

    @staticmethod
    def _has_worked(first: int) -> bool:
        first_batch = 4
        return first >= BATCHES_IN_A_WAVE * first_batch


def add_hint(error: Exception, fact: str) -> None:
    """The exception keeps its type and its traceback."""
    hint = f"{fact}, with a row for each run. {ONE_AT_A_TIME}"
    if len(error.args) == 1 and isinstance(error.args[0], str):
        error.args = (f"{error.args[0]}\n{hint}",)
    else:
        error.add_note(hint)


def workers_of(executor: Executor) -> int:
    """The tasks that it runs at once, or 0 if it does not tell."""
    for client in (executor, getattr(executor, "_client", None)):  # Dask's, or its get_executor()
        if callable(threads := getattr(client, "nthreads", None)):
            return sum(threads().values())
    # mpi4py's is public. The standard pools have no public name for theirs.
    return getattr(executor, "num_workers", None) or getattr(executor, "_max_workers", None) or 0


def jobs_for(executor: Executor | None, jobs: int | None) -> int | None:
    if executor is None and jobs not in (None, 1):
        raise ValueError("jobs needs an executor, such as concurrent.futures.ProcessPoolExecutor()")
    if executor is not None and jobs is None:
        return max(BATCHES_IN_A_WAVE, workers_of(executor))
    return jobs


def dispatcher(batches: Batches, job: Job, executor: Executor | None) -> Simulate:
    """For the library's threads. The simulator and the executor only meet the caller's."""

    def simulate(x: Array, names: Sequence[str], rows: Rows, first: int, seed: int) -> Array:
        request = (x, names, rows, first, seed)
        if executor is None:
            return job.on_callers_thread(lambda: batches(*request))
        submitted = job.on_callers_thread(lambda: executor.submit(batches, *request))
        ended: Future[object] = Future()  # Dask's own futures are not the standard ones
        submitted.add_done_callback(ended.set_result)
        try:
            job.result_of(ended)
        except InterruptedError:
            submitted.cancel()
            raise
        return submitted.result()

    return simulate
