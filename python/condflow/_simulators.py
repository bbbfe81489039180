"""Calls the user's simulator on the batches that the library asks for."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ._job import Job
from ._tables import Array, Columns, Data

Simulator: TypeAlias = Callable[[Array, np.random.Generator], Data]


@dataclass(frozen=True)
class Batches:
    """Gives the data of a batch. An executor may pickle it."""

    simulator: Simulator
    data: Columns
    batched: bool
    seed: int

    def __call__(self, x: Array, first: int, batch_seed: int) -> Array:
        x = np.array(x, order="C")
        if self.batched:
            return self._rows(self.simulator(x, np.random.default_rng(batch_seed)), len(x))
        streams = (np.random.default_rng([self.seed, first + i]) for i in range(len(x)))
        runs = [self._rows(self.simulator(*run), 1) for run in zip(x, streams, strict=True)]
        return np.concatenate(runs)

    def _rows(self, result: Data, count: int) -> Array:
        if result is None:
            raise ValueError("the simulator returned None. For a failed run, return NaN")
        hint = ". If it takes one row at a time, pass batched=False" if self.batched else ""
        if not self.batched and isinstance(result, float) and np.isnan(result):
            result = np.full(len(self.data.names), np.nan)
        try:
            y = self.data.rows(result, "the simulator's result")
        except ValueError as error:
            raise ValueError(f"{error}{hint}") from None
        if len(y) != count:
            raise ValueError(f"the simulator gave {len(y)} rows of data for {count} runs{hint}")
        return y


def dispatcher(
    batches: Batches, job: Job, executor: Executor | None
) -> Callable[[Array, int, int], Array]:
    """For the library's threads. The simulator and the executor only meet the caller's."""

    def simulate(x: Array, first: int, seed: int) -> Array:
        if executor is None:
            return job.on_callers_thread(lambda: batches(x, first, seed))
        submitted = job.on_callers_thread(lambda: executor.submit(batches, x, first, seed))
        ended: Future[object] = Future()  # Dask's own futures are not the standard ones
        submitted.add_done_callback(ended.set_result)
        try:
            job.result_of(ended)
        except InterruptedError:
            submitted.cancel()
            raise
        return submitted.result()

    return simulate
