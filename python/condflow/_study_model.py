"""What `infer` learnt of groups or of a series."""

from dataclasses import replace
from functools import cached_property
from numbers import Integral
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from . import _core
from ._job import Job, run, seed_or_fresh, whole
from ._model import native_model, save
from ._prior import Prior, PriorLike, as_prior
from ._records import Diagnosis, ModelInfo
from ._replies import Replies
from ._simulators import Batches, Simulator, dispatcher
from ._study import Study, columns_of
from ._tables import Columns, Data

if TYPE_CHECKING:
    from ._result import Inference


class StudyModel:
    """The learnt likelihood of groups or of a series, with its prior.

    It gives the posterior of another table of the same shape, or under another prior, with no
    simulator. It was learnt near the first posterior, and warns when a new one leaves that region.
    """

    def __init__(self, native: _core.StudyModel, prior: Prior | None = None) -> None:
        if not isinstance(native, _core.StudyModel):
            raise TypeError("take one from the result of condflow.infer, or from condflow.load")
        self._native = native
        self._fitted_prior = prior or Prior._of(native.prior())
        self._other_prior: Prior | None = None

    @cached_property
    def info(self) -> ModelInfo:
        """Its parameters, and its columns other than the group."""
        return ModelInfo(**self._native.info())

    @property
    def group(self) -> str:
        """The column that says whose trial or step a row is, or the first of them."""
        return str(self._native.shape()["group"])

    @property
    def groups(self) -> list[str]:
        """All the grouping columns."""
        return list(self._native.shape()["groups"])

    @property
    def series(self) -> bool:
        """Whether the rows follow one another in time."""
        return bool(self._native.shape()["series"])

    @property
    def prior(self) -> Prior:
        """The one that its posteriors use."""
        return self._other_prior or self._fitted_prior

    def with_prior(self, prior: PriorLike) -> Self:
        """The same likelihood under another prior. `save` keeps the first one.

        It must give the simulator the same parameters. Its text may name the same covariates.
        """
        if isinstance(prior, str) and "covariate(" not in prior:
            lines = self._fitted_prior.text.splitlines()
            prior = "\n".join([prior, *(line for line in lines if " ~ covariate(" in line)])
        other = as_prior(prior)
        model = type(self)(run(lambda: self._native.with_prior(other._native)), self._fitted_prior)
        model._other_prior = other
        return model

    def sample(
        self,
        observed: Data,
        count: int = 10_000,
        *,
        seed: int | None = 0,
        progress: bool | None = None,
    ) -> "Inference":
        """The posterior given a whole table, with its verdict, as `infer` returns it.

        Columns are matched by name, and others are left out. The groups may be new ones.
        """
        from ._result import inference_of  # which needs this class

        info = self.info
        words = zip(info.data_names, info.data_labels, strict=True)
        data_names = [name for name in info.data_names if name not in info.conditions]
        priors = (self._fitted_prior, self.prior)
        covariates = [name for prior in priors for name in prior._native.covariates()]
        study = Study.of_table(
            observed,
            data_names=[*data_names, *covariates],
            conditions=info.conditions,
            groups=self.groups,
            ignore=[],
            series=self.series,
            worded=[name for name, own in words if own],
        ).with_covariates(covariates, data_names)
        count, seed = whole(count, "count"), seed_or_fresh(seed)
        table, names = study.native(), study.data_names
        native = run(lambda: self._native.sample(table, names, count, seed), progress)
        return inference_of(native, self, study, seed)

    def check_design(
        self,
        simulator: Simulator,
        design: Data,
        tables: int = 200,
        *,
        seed: int | None = 0,
        batched: bool = True,
        progress: bool | None = None,
    ) -> Diagnosis:
        """A recovery study: simulates so many whole tables of a design, and infers each.

        The design is a table of the conditions, groups and covariates, or the number of rows.
        The simulator is that of `infer`. The true parameters come from the part of the prior in
        which the model was learnt. Of a parameter of the groups, the first group's is checked.
        """
        info, shape = self.info, self._native.shape()
        covariates = self._fitted_prior._native.covariates()
        data_names = [name for name in info.data_names if name not in info.conditions]
        words = {
            name: own for name, own in zip(info.data_names, info.data_labels, strict=True) if own
        }
        given = {} if isinstance(design, Integral) else columns_of(design, None)
        rows = len(next(iter(given.values()))) if given else whole(design, "the design")
        filler = dict.fromkeys(data_names, np.ones(rows))
        study = Study.of_table(
            given | filler,
            data_names=[*data_names, *covariates],
            conditions=info.conditions,
            groups=self.groups,
            ignore=[],
            series=self.series,
            worded=[name for name in info.conditions if name in words],
        ).with_covariates(covariates, data_names)
        study = replace(study, hidden=shape["hidden"], ahead=shape["ahead"])
        seed, tables, job = seed_or_fresh(seed), whole(tables, "tables"), Job(progress)
        replies = Replies(Columns(study.written), words, study.steps, True)
        conditions = {name: study.given[name] for name in study.conditions}
        simulate = dispatcher(Batches(simulator, replies, conditions, batched, seed), job, None)
        options = {"seed": seed, "max_rows": tables}
        record = job.run(
            lambda: self._native.check_design(simulate, study.native(), tables, options)
        )
        return Diagnosis._from(record | {"seed": seed})

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `condflow.load`, the command and C++ open."""
        save(self._native, path)

    @classmethod
    def _unpickled(cls, saved: bytes, prior: Prior | None, other: Prior | None) -> Self:
        native = native_model(saved, "the pickle", None, None if prior is None else prior._native)
        model = cls(cast(_core.StudyModel, native), prior)
        return model if other is None else model.with_prior(other)

    def __reduce__(self) -> tuple[Any, ...]:
        parts = (self._native.to_bytes(), self._fitted_prior._if_unsaved(), self._other_prior)
        return self._unpickled, parts

    def __repr__(self) -> str:
        by = f" by {', '.join(self.groups)}" if self.groups else ""
        shape = (f"series{by}" if by else "a series") if self.series else f"trials{by}"
        names = ", ".join(self.prior.names)
        return f"<StudyModel of {names} given {shape}, from {self.info.rows} simulations>"
