"""Both directions of one table."""

from collections.abc import Sequence
from typing import Any, Self, Unpack, cast

from . import _core
from ._display import warn
from ._draws import Description, Draws
from ._job import run, seed_or_fresh, whole
from ._model import Model, native_model
from ._options import FitOptions, Summary, native_fit_options
from ._prior import Prior, PriorLike, as_prior
from ._records import BlendInfo, Diagnosis, Verdict
from ._simulators import Simulator
from ._study import listed
from ._study_model import StudyModel
from ._tables import Array, Data, named_columns, new_table


class TwoWayModel(Model[_core.TwoWay]):
    """A blend of a flow of the posterior and one of the likelihood.

    It is sharper than a single flow, and takes many trials or another prior without a new fit.
    With trials=True, the rows of an observation are independent repeats of one experiment.
    """

    def __init__(
        self, native: _core.TwoWay, summary: Summary | None = None, prior: Prior | None = None
    ) -> None:
        super().__init__(native, summary)
        self._fitted_prior = prior or Prior._of(native.prior())
        self._other_prior: Prior | None = None

    @classmethod
    def fit(
        cls,
        x: Data,
        y: Data,
        *,
        prior: PriorLike | None = None,
        conditions: str | Sequence[str] | None = None,
        **options: Unpack[FitOptions],
    ) -> Self:
        """Learns from one row a simulation. The options are those of `ConditionalFlow.fit`.

        Without a prior, that is the law of the rows of x. A row with NaN or infinity in y is a
        failed run, which counts as evidence.

        conditions: the columns of y that were set and not measured. The model then serves trials
        under any such conditions. With them, columns of y may hold words.
        """
        names = options.get("parameter_names")
        if prior is not None:
            prior = as_prior(prior, list(named_columns(x, "x") or ()) if names is None else names)
            names = prior.names if names is None else names
        x, parameters = new_table(x, "x", names)
        y, data = new_table(y, "y", options.get("data_names"), conditions=listed(conditions))
        native = native_fit_options(options, parameters, data)
        native |= {"conditions": listed(conditions), "data_labels": data.labels}
        law = None if prior is None else prior._native
        fitted = run(lambda: _core.TwoWay.fit(law, x, y, native), options.get("progress"))
        model = cls(fitted, options.get("summary"), prior)
        model.seed = native["seed"]
        warn(model.report.warnings)
        return model

    @property
    def prior(self) -> Prior:
        """The one that its posteriors use."""
        return self._other_prior or self._fitted_prior

    @property
    def blend(self) -> BlendInfo:
        """How the two directions are mixed."""
        return BlendInfo(**self._native.blend())

    def with_prior(self, prior: PriorLike) -> Self:
        """The same flows under another prior of the same parameters. `save` keeps the fit's."""
        other = as_prior(prior, self.info.parameter_names)
        model = type(self)(
            run(lambda: self._native.with_prior(other._native)), self._summary, self._fitted_prior
        )
        model._other_prior, model.seed = other, self.seed
        return model

    def sample(
        self,
        observed: Data,
        count: int = 10_000,
        *,
        seed: int | None = 0,
        trials: bool = False,
        progress: bool | None = None,
    ) -> Draws:
        """Draws from p(x | observed). It warns if there is a reason not to trust them."""
        rows = self.info._data.observation(observed, trials=trials)
        count, seed = whole(count, "count"), seed_or_fresh(seed)
        points, worth, doubts, verdict = run(lambda: self._native.draw(rows, count, seed), progress)
        warn(doubts)
        self._warn_if_unusual(rows)
        return Draws._of(points, Description.of(self.info, worth, seed, Verdict._from(verdict)))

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
        """A recovery study of whole tables of trials, as `StudyModel.check_design` makes it."""
        model = StudyModel(run(lambda: _core.StudyModel.of_trials(self._native)), self.prior)
        return model.check_design(
            simulator, design, tables, seed=seed, batched=batched, progress=progress
        )

    def log_density(self, x: Data, y: Data, *, trials: bool = False) -> Array:
        """log p(x | y) for each row of x, with one observation or one for each row.

        Each distinct observation costs a run of the sampler, for the normalising constant.
        """
        density = self._native.log_density_given_trials if trials else self._native.log_density
        return run(lambda: density(*self._rows(x, y)))

    def mode(self, observed: Data, *, seed: int | None = 0, trials: bool = False) -> Array:
        """The x where p(x | observed) is highest."""
        rows = self.info._data.observation(observed, trials=trials)
        point = run(lambda: self._native.mode(rows, seed_or_fresh(seed)))
        self._warn_if_unusual(rows)
        return point

    @classmethod
    def _unpickled(
        cls, saved: bytes, summary: Summary | None, prior: Prior | None, other: Prior | None
    ) -> Self:
        native = native_model(
            saved, "the pickle", summary, None if prior is None else prior._native
        )
        model = cls(cast(_core.TwoWay, native), summary, prior)
        return model if other is None else model.with_prior(other)

    def __reduce__(self) -> tuple[Any, ...]:
        unsaved = self._fitted_prior._if_unsaved()
        parts = (self._native.to_bytes(), self._summary, unsaved, self._other_prior)
        return self._unpickled, parts, {"seed": self.seed}
