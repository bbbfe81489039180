"""What `infer` returns."""

from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core
from ._arviz import inference_data
from ._display import Figure, html_paragraphs, html_table, text_table, warn
from ._draws import Description, Draws
from ._job import run
from ._records import InferReport, Verdict
from ._study import Study
from ._study_model import StudyModel
from ._tables import Array, Columns, Data
from ._two_way import TwoWayModel

MOST_SHOWN_PARAMETERS = 8  # a larger corner plot is too small to read


@dataclass(frozen=True)
class Kept:
    """What a pickle keeps of the library's result."""

    html: str
    drawn: Array
    values: NDArray[np.float32] | None
    svgs: dict[str, str] = field(default_factory=dict)

    def page(self) -> str:
        return self.html

    def figures(self) -> dict[str, str]:
        return dict(vars(self).get("svgs", {}))  # an earlier release kept none

    def has_log_likelihood(self) -> bool:
        return self.values is not None

    def log_likelihood(self, draws: Array) -> Array:
        if self.values is None or not np.array_equal(draws, self.drawn):
            raise ValueError("a result that was pickled has log-likelihoods only at its own draws")
        return self.values.astype(np.float64)


@dataclass(frozen=True, repr=False, eq=False)
class Inference:
    """The result of `infer`. Read its `verdict`. `seed` repeats it."""

    draws: Draws
    report: InferReport
    seed: int
    _model: TwoWayModel | StudyModel
    _observed: Study
    _rounds: Figure
    _native: _core.Outcome | Kept

    @property
    def verdict(self) -> Verdict:
        """Whether the draws are the posterior, and whether the model can produce the data."""
        return self.report.verdict

    @property
    def model(self) -> TwoWayModel | StudyModel:
        """For more draws near the observation. Groups and a series have a `StudyModel`."""
        return self._model

    @property
    def log_evidence(self) -> float | None:
        """The log of the probability of the table under the model. None if it is no study."""
        return self.report.log_evidence

    @property
    def log_evidence_error(self) -> float | None:
        """Its standard error, which includes that of the learnt likelihood."""
        return self.report.log_evidence_error

    def log_likelihood(self, draws: Data = None) -> Array:
        """A row for each draw, with the learnt log-likelihood of each observed row.

        It is a density in the table's units, or a probability for counts and categories. In a
        series it is given the rows before, so it serves one-step-ahead scores, not leave-one-out.
        By default the draws are the result's own.
        """
        if not self._native.has_log_likelihood():
            raise ValueError(
                "only a study has a log-likelihood for each row: a series, trials with conditions "
                "or groups, or ten or more plain ones with a budget of at least 2000"
            )
        points = Columns(self.draws.names).rows(self.draws if draws is None else draws, "the draws")
        return run(lambda: self._native.log_likelihood(points))

    def to_arviz(self, *, log_likelihood: bool = True) -> Data:
        """ArviZ's inference data. A study's has what `arviz.loo` and `arviz.compare` need.

        A row that was not observed has no score, and is left out of the `log_likelihood` group.
        For a series that group serves one-step-ahead scores, not leave-one-out.
        `posterior_predictive` has some hundreds of simulated tables, and `predictions` the hidden
        values and the forecasts, whose rows count from 0.
        """
        study = self._observed
        if not study.given:
            return self.draws.to_arviz()
        scores, rows = None, []
        if log_likelihood and self._native.has_log_likelihood():
            scores = self.log_likelihood()
            # A blank that is an outcome has a probability, which varies with the parameters.
            unobserved = np.isnan(study.data).all(axis=1) & ~(np.ptp(scores, axis=0) > 0)
            rows = np.flatnonzero(~unobserved).tolist()
            scores = scores[:, rows]
        data = study.seen
        tables = np.array(vars(self.report).get("replicates", []))
        replicates = {name: tables[:, :, k] for k, name in enumerate(data)} if len(tables) else {}
        observed = {name: study.given[name] for name in data}
        for name in replicates.keys() & study.data_words.keys():
            words = np.array(["", *study.data_words[name], "other"])
            replicates[name] = words[np.nan_to_num(replicates[name], posinf=0).astype(int)]
        layout = self.draws._known.layout()
        if (
            self.log_evidence is not None
            and not self.report.sample_stats
            and len(self.draws) % 2 == 0
        ):
            layout["chains"] = 2  # each half is an independent run of the particles
        return inference_data(
            np.asarray(self.draws),
            self.draws.names,
            **layout,
            sample_stats=self.report.sample_stats,
            log_likelihood=scores,
            scored_rows=rows,
            observed=observed,
            constant={name: c for name, c in study.given.items() if name in study.roles},
            replicates=replicates,
        )

    def save_report(self, path: str | PathLike[str]) -> None:
        """Writes the HTML page that the command's --report does."""
        Path(path).write_text(run(self._native.page), encoding="utf-8")

    def figures(self) -> dict[str, Figure]:
        """Each figure of that page alone, under a name that suits a file."""
        return {name: Figure(svg) for name, svg in run(self._native.figures).items()}

    def plot_predictive(self) -> Figure:
        """The observation, over the data that the posterior predicts."""
        if self.report.predictive.size == 0:
            raise ValueError("this study's checks are drawn on the page of save_report")
        study = self._observed
        observed = study.table[:, [study.columns.index(name) for name in study.seen]]
        return Figure(_core.predictive(self.report.predictive, observed, study.seen))

    def plot_rounds(self) -> Figure:
        """Each parameter's posterior after each round. It should have stopped moving."""
        if not self._rounds.svg:
            raise ValueError("there are no rounds to draw")
        return self._rounds

    def __getstate__(self) -> dict[str, Any]:
        if isinstance(self._native, Kept):
            return vars(self)
        has_values = self._native.has_log_likelihood()
        values = self.log_likelihood().astype(np.float32) if has_values else None
        return vars(self) | {
            "_native": Kept(
                run(self._native.page), np.asarray(self.draws), values, run(self._native.figures)
            )
        }

    def _lines(self) -> list[str]:
        rounds = self.report.rounds
        spent = sum(each.simulations for each in rounds)
        return [
            f"{len(self.draws)} draws, from {spent} simulations in {len(rounds)} rounds.",
            str(self.verdict),
            *(f"Note: {note}." for note in self.report.notes),
            *(f"Warning: {doubt}." for doubt in self.report.warnings),
        ]

    def __repr__(self) -> str:
        table = [text_table(self.draws._table())] if len(self.draws) > 0 else []
        return "\n".join(self._lines() + table)

    def _repr_html_(self) -> str:
        page = html_paragraphs(self._lines())
        if len(self.draws) > 0:
            page += html_table(self.draws._table())
        if len(self.draws) > 0 and 0 < len(self.draws._population()) <= MOST_SHOWN_PARAMETERS:
            page += self.draws.plot()._repr_html_()
        return page


def inference_of(
    native: _core.Outcome, model: TwoWayModel | StudyModel, study: Study, seed: int
) -> Inference:
    """It raises the report's warnings."""
    record, layout = native.report(), native.layout()
    figure = Figure(record.pop("figure"))
    report = InferReport._from(record)
    hidden = frozenset(layout["names"][len(layout["names"]) - len(layout.pop("hidden_rows")) :])
    same_columns = model.info.parameter_names == layout["names"]
    known = Description.of(model.info) if same_columns else Description(())
    known = replace(
        known, **layout, hidden=hidden, group=study.group, seed=seed, verdict=report.verdict
    )
    draws = Draws._of(native.draws(), replace(known, effective_size=report.effective_size))
    warn(report.warnings)
    return Inference(draws, report, seed, model, study, figure, native)
