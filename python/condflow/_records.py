"""The library's reports, as plain values. docs/interface.md describes their C++ originals."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._display import Figure, html_paragraphs, html_table, text_table
from ._tables import Array, Columns


@dataclass(frozen=True)
class ModelInfo:
    """What a model is of. The lists about parameters have an entry for each."""

    parameter_names: list[str]
    data_names: list[str]
    bounds: list[tuple[float, float]]
    feature: str
    steps: int
    rows: int
    discrete_values: list[list[float]]
    labels: list[list[str]]
    noise_free: bool
    allow_missing: bool
    conditions: list[str]
    data_labels: list[list[str]]

    @property
    def _parameters(self) -> Columns:
        return Columns(self.parameter_names, self.labels)

    @property
    def _data(self) -> Columns:
        return Columns(self.data_names, self.data_labels)


@dataclass(frozen=True)
class FitReport:
    """How the last fit went. The score is a mean log-density."""

    stop_reason: str
    rows: int
    held_out_rows: int
    dropped_rows: int
    held_out_score: float
    warnings: list[str]


@dataclass(frozen=True)
class BlendInfo:
    """A weight of 0 is the direct flow alone, and 1 the likelihood alone."""

    weight: float
    trials_weight: float
    gain: float
    columns: int
    of_estimates: bool


@dataclass(frozen=True)
class ObservationCheck:
    """Whether an observation looks like the simulations, and which columns do not."""

    typical: bool
    columns: list[str]
    message: str


@dataclass(frozen=True, eq=False)
class ParameterDiagnosis:
    """A discrete parameter also has its `values`, and their `confusion` table: true by inferred."""

    name: str
    verdict: str
    coverage_90: float
    contraction: float
    information: float
    recovery: float
    values: list[str]
    confusion: NDArray[np.int32]


@dataclass(frozen=True, repr=False, eq=False)
class Diagnosis:
    """The verdict is "calibrated", "slightly off", "uninformative" or "miscalibrated".

    The figures are "ranks", "coverage", "joint_coverage" and "recovery".
    """

    verdict: str
    summary: str
    findings: list[str]
    rows: int
    resolution: float
    parameters: list[ParameterDiagnosis]
    figures: dict[str, Figure]
    seed: int

    @classmethod
    def _from(cls, record: dict[str, Any]) -> Self:
        parameters = [ParameterDiagnosis(**each) for each in record.pop("parameters")]
        figures = {name: Figure(svg) for name, svg in record.pop("figures").items()}
        return cls(**record, parameters=parameters, figures=figures)

    def _table(self) -> list[list[str]]:
        return [["", "verdict", "90% intervals hold", "contraction"]] + [
            [p.name, p.verdict, f"{p.coverage_90:.0%}", f"{p.contraction:.2f}"]
            for p in self.parameters
        ]

    def __repr__(self) -> str:
        return "\n".join([self.summary, *self.findings, text_table(self._table())])

    def _repr_html_(self) -> str:
        text = html_paragraphs([self.summary, *self.findings]) + html_table(self._table())
        return text + self.figures["coverage"]._repr_html_()


@dataclass(frozen=True)
class Doubt:
    """A warning. Its `code` and its `figures` are for programs, and its `text` may change."""

    code: str
    columns: list[str]
    figures: dict[str, float]
    text: str


@dataclass(frozen=True)
class Verdict:
    """Each of `accuracy` and `fit` is "good", "doubtful" or "unchecked".

    accuracy: are the draws this model's posterior?
    error: how far the worst parameter's mean may be off, in posterior standard deviations.
    fit: can this model produce the data? Unchecked unless the accuracy is good.
    """

    accuracy: str
    error: float | None
    fit: str
    warnings: list[Doubt]

    @classmethod
    def _from(cls, record: dict[str, Any]) -> Self:
        doubts = [Doubt(**each) for each in record.pop("warnings")]
        return cls(**record, warnings=doubts)

    def __str__(self) -> str:
        error = "" if self.error is None else f" (means may be off by {self.error:.2g} sd)"
        return f"Accuracy: {self.accuracy}{error}. Fit to the data: {self.fit}."


@dataclass(frozen=True)
class RoundReport:
    """`shift` is how far the round moved the posterior, in its standard deviations."""

    simulations: int
    failed: int
    shift: float


@dataclass(frozen=True, eq=False)
class InferReport:
    """What `infer` did, and whether to trust it: `warnings` is empty if every check passed.

    `coverage` is that of each parameter's central 90% interval, near the observation. `predictive`
    holds the data of simulations that the posterior favours. The fields after `verdict` are those
    of a study, for each column of the draws or each observed row, and empty if not measured.
    `sample_stats` has a value for each draw of the no-U-turn sampler, under ArviZ's names.
    `replicates` are whole tables from the posterior, with the observed data columns.
    """

    warnings: list[str]
    notes: list[str]
    rounds: list[RoundReport]
    effective_size: float
    coverage: Array
    predictive: Array = field(repr=False)
    predictive_check: ObservationCheck
    verdict: Verdict
    r_hats: Array = field(repr=False)
    effective_sizes: Array = field(repr=False)
    divergences: int
    row_log_likelihoods: Array = field(repr=False)
    row_surprises: Array = field(repr=False)
    tail_effective_sizes: Array = field(default_factory=lambda: np.empty(0), repr=False)
    depth_limit_hits: int = 0
    sample_stats: dict[str, Array] = field(default_factory=dict, repr=False)
    log_evidence: float | None = None
    log_evidence_error: float | None = None
    replicates: list[Array] = field(default_factory=list, repr=False)

    @classmethod
    def _from(cls, record: dict[str, Any]) -> Self:
        rounds = [RoundReport(**each) for each in record.pop("rounds")]
        check = ObservationCheck(**record.pop("predictive_check"))
        verdict = Verdict._from(record.pop("verdict"))
        return cls(**record, rounds=rounds, predictive_check=check, verdict=verdict)
