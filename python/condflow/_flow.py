"""A single flow."""

from collections.abc import Callable
from typing import Any, Literal, Self, TypeAlias, Unpack, cast

from . import _core
from ._display import warn
from ._draws import Description, Draws
from ._job import run, seed_or_fresh, whole
from ._model import Model, native_model
from ._options import (
    FitOptions,
    PaperOptions,
    Summary,
    UpdateOptions,
    native_fit_options,
    native_paper_options,
    native_update_options,
    require_known,
)
from ._tables import Array, Data, new_table

Feature: TypeAlias = Literal[
    "gaussian", "erf", "inverse_multiquadric", "polynomial_2", "polynomial_3"
]


class ConditionalFlow(Model[_core.Flow]):
    """The law of parameters x given data y, as one invertible map. It is the fastest route.

    Where a method takes points and y, that is one observation, or one row for each point.
    """

    @classmethod
    def fit(
        cls,
        x: Data,
        y: Data,
        *,
        feature: Feature = "gaussian",
        paper: bool | PaperOptions = False,
        **options: Unpack[FitOptions],
    ) -> Self:
        """Learns from one row a simulation. Rows with NaN or infinity are dropped, with a warning.

        feature: the functions of the transport steps.
        paper: True for Algorithm 1 of Alfonso et al. (2023), or a dict of its settings.
        seed: the same one gives the same flow on any number of threads. None takes a fresh one.
        threads: 0 means all.
        parameter_names, data_names: name an array's columns, or pick a frame's.
        bounds: (lower, upper) for each parameter, in a list or by name. None leaves an end open.
        discrete: True or False by name, where the guess from the values would be wrong.
        allow_missing: NaN in the data is a gap, and not a failed run.
        noise, relative_noise: measurement noise to add: one sd for all, a list, or by name.
        summary: a function that replaces each row of data.
        compress: False keeps long rows of data as they are.
        focus: an observation near which to be most accurate.
        layers: those allowed, of "warp", "linear", "kernel", "network", "mixture" and "transport".
        max_steps, held_out_fraction: the most steps to try, and the rows that decide when to stop.
        checkpoint: a file that gets the best flow so far, every minute.
        progress: whether to show a bar. By default, in a terminal or a notebook.
        """
        x, parameters = new_table(x, "x", options.get("parameter_names"))
        y, data = new_table(y, "y", options.get("data_names"))
        native = native_fit_options(options, parameters, data)
        if paper is not False:
            native |= native_paper_options({} if paper is True else paper, parameters)
        fitted = run(lambda: _core.Flow.fit(feature, x, y, native), options.get("progress"))
        flow = cls(fitted, options.get("summary"))
        flow.seed = native["seed"]
        warn(flow.report.warnings)
        return flow

    def update(self, x: Data, y: Data, **options: Unpack[UpdateOptions]) -> None:
        """Adds steps that are learnt from new rows of the same prior and simulator."""
        require_known(options, UpdateOptions.__optional_keys__, "option", TypeError)
        table = self._rows(x, y)
        native = native_update_options(options, self.info._data)
        self._native = run(lambda: self._native.updated(*table, native), options.get("progress"))
        self.seed = native["seed"]
        del self.info
        warn(self.report.warnings)

    def sample(self, observed: Data, count: int = 10_000, *, seed: int | None = 0) -> Draws:
        """Independent draws from p(x | observed)."""
        row = self.info._data.observation(observed)
        count, seed = whole(count, "count"), seed_or_fresh(seed)
        points = run(lambda: self._native.sample(row.ravel(), count, seed))
        self._warn_if_unusual(row)
        return Draws._of(points, Description.of(self.info, count, seed))

    def log_density(
        self, x: Data, y: Data, *, reference: Callable[[Array], float] | None = None
    ) -> Array:
        """log p(x | y) for each row of x.

        The paper's flow needs `reference`: the log-density of its reference law at one point.
        """
        return run(lambda: self._native.log_density(*self._rows(x, y), reference))

    def mode(self, observed: Data, *, seed: int | None = 0) -> Array:
        """The x where p(x | observed) is highest."""
        row = self.info._data.observation(observed)
        point = run(lambda: self._native.mode(row.ravel(), seed_or_fresh(seed)))
        self._warn_if_unusual(row)
        return point

    def to_reference(self, x: Data, y: Data) -> tuple[Array, Array]:
        """The images of the points under the map, and its log-determinant at each."""
        return run(lambda: self._native.to_reference(*self._rows(x, y)))

    def from_reference(self, z: Data, y: Data) -> tuple[Array, Array]:
        """The inverse of `to_reference`."""
        return run(lambda: self._native.from_reference(*self._rows(z, y)))

    def markers(self) -> Draws:
        """Where the markers of the paper's flow ended: draws from p(x | focus)."""
        return Draws._of(self._native.markers(), Description.of(self.info))

    @classmethod
    def _unpickled(cls, saved: bytes, summary: Summary | None) -> Self:
        return cls(cast(_core.Flow, native_model(saved, "the pickle", summary)), summary)

    def __reduce__(self) -> tuple[Any, ...]:
        return self._unpickled, (self._native.to_bytes(), self._summary), {"seed": self.seed}
