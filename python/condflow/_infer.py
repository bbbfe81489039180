"""From a simulator, an observation and a budget to the posterior."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from os import PathLike

from . import _core
from ._display import Figure, html_paragraphs, html_table, text_table, warn
from ._draws import Description, Draws
from ._job import Job, whole
from ._options import Noise, Summary, flattening, noise_pairs
from ._prior import PriorLike, as_prior
from ._records import InferReport
from ._simulators import Batches, Simulator, dispatcher
from ._tables import Array, Columns, Data, new_table
from ._two_way import TwoWayModel

BATCHES_IN_A_WAVE = 8  # up to so many jobs, the batches and their seeds stay the same
MOST_SHOWN_PARAMETERS = 8


@dataclass(frozen=True, repr=False, eq=False)
class Inference:
    """The result of `infer`. Its `model` gives more draws and densities, near the observation."""

    draws: Draws
    report: InferReport
    model: TwoWayModel
    _observed: Array
    _data: Columns
    _rounds: Figure

    def plot_predictive(self) -> Figure:
        """The observation, over the data that the posterior predicts."""
        return Figure(_core.predictive(self.report.predictive, self._observed, self._data.names))

    def plot_rounds(self) -> Figure:
        """Each parameter's posterior after each round. It should have stopped moving."""
        if not self.report.rounds:
            raise ValueError("there are no rounds to draw")
        return self._rounds

    def _lines(self) -> list[str]:
        rounds = self.report.rounds
        spent = sum(each.simulations for each in rounds)
        return [
            f"{len(self.draws)} draws, from {spent} simulations in {len(rounds)} rounds.",
            *(f"Note: {note}." for note in self.report.notes),
            *([f"Warning: {doubt}." for doubt in self.report.warnings] or ["Every check passed."]),
        ]

    def __repr__(self) -> str:
        table = [text_table(self.draws._table())] if len(self.draws) > 0 else []
        return "\n".join(self._lines() + table)

    def _repr_html_(self) -> str:
        page = html_paragraphs(self._lines())
        if len(self.draws) > 0:
            page += html_table(self.draws._table())
        if len(self.draws) > 0 and len(self.draws.names) <= MOST_SHOWN_PARAMETERS:
            page += self.draws.plot()._repr_html_()
        return page


def infer(
    prior: PriorLike,
    simulator: Simulator,
    observed: Data,
    *,
    simulations: int,
    draws: int = 10_000,
    seed: int = 0,
    trials: bool = False,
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

    simulator(x, rng) turns an (n, d) array and a NumPy Generator into an (n, m) array. A row with
    NaN is a failed run, which counts as evidence. An exception ends the inference.

    simulations: the most runs to ask for, those in the work folder included.
    trials: the rows of the observation are independent repeats of one experiment.
    batched: False if the simulator takes one row of x, and gives one row of data.
    batch_size: the runs in a call. By default few at first, and at most 250.
    executor: runs the batches, `jobs` at a time; by default as many as it has workers, or 8.
    work: a folder that keeps each batch as it ends, so that the same call goes on after a stop.
    table: (x, y) of simulations that you already have. They are not charged to the budget.

    The other arguments are those of `ConditionalFlow.fit`.
    """
    if not callable(simulator):
        raise ValueError(f"the simulator must be a function, not {type(simulator).__name__}")
    if executor is None and jobs not in (None, 1):
        raise ValueError("jobs needs an executor, such as concurrent.futures.ProcessPoolExecutor()")
    if executor is not None and jobs is None:
        jobs = max(BATCHES_IN_A_WAVE, getattr(executor, "_max_workers", 0))
    law = as_prior(prior)
    rows, data = new_table(observed, "the observation", data_names, flat_is_row=not trials)
    rows = data.observation(rows, trials=trials)
    options = {
        "simulations": whole(simulations, "simulations"),
        "draws": draws,
        "seed": seed,
        "batch_size": batch_size,
        "jobs": jobs,
        "work": work,
        "data_names": data.names,
        "summary": flattening(summary),
        "allow_missing": allow_missing,
        "noise": noise_pairs(noise, relative_noise, data),
        "threads": threads,
    }
    if table is not None:
        options["table_x"] = Columns(law.names).rows(table[0], "the table's x")
        options["table_y"] = data.rows(table[1], "the table's y")

    job = Job(progress)
    simulate = dispatcher(Batches(simulator, data, batched, seed), job, executor)
    points, record, native = job.run(lambda: _core.infer(law._native, simulate, rows, options))
    figure = Figure(record.pop("figure"))
    report, model = InferReport._from(record), TwoWayModel(native, summary, law)
    warn(report.warnings)
    described = Draws._of(points, Description.of(model.info, report.effective_size))
    return Inference(described, report, model, rows, data, figure)
