"""Priors as values."""

from collections.abc import Mapping, Sequence
from typing import Any, Self, TypeAlias

from . import _core
from ._draws import Description, Draws
from ._job import run, seed_or_fresh, whole
from ._laws import Laws, prior_of_laws
from ._tables import Array, Columns, Data, new_table


class Prior:
    """A law of named parameters: the text of a prior file, or a dict of frozen scipy.stats laws.

        Prior("rate ~ uniform(0.1, 1.5); sigma ~ normal(1, 0.5) T[0, ]")
        Prior({"rate": scipy.stats.gamma(2), "phase": "circular(0, 6.283185)"})

    Whatever takes a prior also takes the text or the dict.
    """

    def __init__(self, laws: str | Laws) -> None:
        self._laws: Laws | None = None  # only if the library has to call them
        if isinstance(laws, str):
            self._native = run(lambda: _core.Prior.parse(laws, []))
        elif isinstance(laws, Mapping):
            self._native = run(lambda: prior_of_laws(laws))
            self._laws = None if self.text else dict(laws)
        else:
            raise ValueError(
                "a prior is a dict of frozen scipy.stats laws, or the text of a prior file, "
                f"not {type(laws).__name__}"
            )

    @classmethod
    def _of(cls, native: _core.Prior) -> Self:
        prior = cls.__new__(cls)
        prior._native, prior._laws = native, None
        return prior

    @classmethod
    def from_draws(
        cls, draws: Data, *, names: Sequence[str] | None = None, seed: int | None = 0
    ) -> "Prior":
        """Learns the law of a table's rows, with its hard edges and discrete values."""
        x, columns = new_table(draws, "x", names)
        seed = seed_or_fresh(seed)
        options = {"parameter_names": columns.names, "labels": columns.labels, "seed": seed}
        return cls._of(run(lambda: _core.Prior.learn(x, options), progress=None))

    @property
    def names(self) -> list[str]:
        """The parameters, in the order of the columns of x."""
        return self._native.names()

    @property
    def text(self) -> str:
        """Its prior file. Empty if it was learnt, or has a law that the file has no words for."""
        return self._native.text()

    def sample(self, count: int, *, seed: int | None = 0) -> Draws:
        """One draw a row."""
        count, seed = whole(count, "count"), seed_or_fresh(seed)
        points = run(lambda: self._native.sample(count, seed))
        return Draws._of(points, Description(self.names, seed=seed))

    def log_density(self, x: Data) -> Array:
        """One value for each row: -inf outside the support."""
        return run(lambda: self._native.log_density(Columns(self.names).rows(x, "x")))

    def _if_unsaved(self) -> Self | None:
        """Itself if a model's file cannot hold it, so that opening the file needs it again."""
        return None if self._laws is None else self

    def __reduce__(self) -> tuple[Any, ...]:
        if self._laws is not None:
            return Prior, (self._laws,)
        return restored, (self.text, self.names, b"" if self.text else self._native.flow())

    def __repr__(self) -> str:
        return f"Prior({self.text!r})" if self.text else f"<Prior of {', '.join(self.names)}>"


def restored(text: str, names: list[str], flow: bytes) -> Prior:
    return Prior._of(
        run(lambda: _core.Prior.parse(text, names) if text else _core.Prior.from_flow(flow))
    )


def prior_for(text: str, study: dict[str, object]) -> Prior:
    """Its statements may name the study's columns."""
    return Prior._of(run(lambda: _core.Prior.parse_for(text or " ", study)))


PriorLike: TypeAlias = Prior | str | Laws


def as_prior(prior: PriorLike, columns: Sequence[str] = ()) -> Prior:
    """If there are columns, the parameters are among them and come in their order."""
    if isinstance(prior, str):
        return restored(prior or " ", list(columns), b"")
    if not isinstance(prior, Prior):
        prior = Prior(prior)
    if not columns or list(columns) == prior.names:
        return prior
    if prior._laws is not None and set(prior.names) <= set(columns):
        return Prior({name: prior._laws[name] for name in columns if name in prior._laws})
    return restored(prior.text, list(columns), b"") if prior.text else prior
