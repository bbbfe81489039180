"""What models have in common."""

from functools import cached_property
from os import PathLike
from typing import Generic, TypeVar

from . import _core
from ._display import Figure, warn
from ._job import run, seed_or_fresh
from ._options import Summary, flattening
from ._records import Diagnosis, FitReport, ModelInfo, ObservationCheck
from ._tables import Array, Data

Native = TypeVar("Native", _core.Flow, _core.TwoWay)


def native_model(
    saved: bytes, name: str, summary: Summary | None, prior: _core.Prior | None = None
) -> _core.Flow | _core.TwoWay | _core.StudyModel:
    """`name` is for messages."""
    return run(lambda: _core.load(saved, name, {"summary": flattening(summary), "prior": prior}))


def save(native: _core.Flow | _core.TwoWay | _core.StudyModel, path: str | PathLike[str]) -> None:
    try:
        native.save(path)
    except ValueError as error:
        raise OSError(*error.args) from None


class Model(Generic[Native]):
    seed: int | None = None
    """That of the fit, or of the last update. A file does not hold it."""

    def __init__(self, native: Native, summary: Summary | None = None) -> None:
        if not isinstance(native, _core.Flow | _core.TwoWay):
            raise TypeError(f"make one with {type(self).__name__}.fit, or with condflow.load")
        self._native: Native = native
        self._summary = summary

    @cached_property
    def info(self) -> ModelInfo:
        """The names of its columns, and what it was fitted to."""
        return ModelInfo(**self._native.info())

    @property
    def report(self) -> FitReport:
        """How the fit went."""
        return FitReport(**self._native.report())

    def save(self, path: str | PathLike[str]) -> None:
        """Writes a file that `condflow.load`, the command and C++ open."""
        save(self._native, path)

    def check(
        self,
        x: Data,
        y: Data,
        *,
        seed: int | None = 0,
        threads: int = 0,
        max_rows: int = 2000,
        progress: bool | None = None,
    ) -> Diagnosis:
        """Tests calibration on new simulations from the prior. About 1000 are enough."""
        table = self._rows(x, y)
        seed = seed_or_fresh(seed)
        options = {"seed": seed, "threads": threads, "max_rows": max_rows}
        record = run(lambda: self._native.check(*table, options), progress)
        if record.pop("training_rows") > 0:
            warn(["the model was fitted to some of these rows, so the verdict may be wrong"])
        return Diagnosis._from(record | {"seed": seed})

    def check_observation(self, observed: Data, *, trials: bool = False) -> ObservationCheck:
        """Whether it looks like the simulations. `sample` and `mode` warn if it does not."""
        rows = self.info._data.observation(observed, trials=trials)
        return ObservationCheck(**run(lambda: self._native.check_observation(rows)))

    def plot_learning_curve(self) -> Figure:
        """The training and held-out scores of the fit."""
        return Figure(self._native.learning_curve())

    def _rows(self, x: Data, y: Data) -> tuple[Array, Array]:
        return self.info._parameters.rows(x, "x"), self.info._data.rows(y, "y")

    def _warn_if_unusual(self, observed: Array) -> None:
        check = self.check_observation(observed, trials=True)
        if not check.typical:
            warn([f"{check.message}. The posterior is an extrapolation, and may be far off"])

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__} of {', '.join(self.info.parameter_names)} given "
            f"{len(self.info.data_names)} data columns, from {self.info.rows} simulations>"
        )
