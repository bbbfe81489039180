"""Opens models of either kind."""

from os import PathLike
from pathlib import Path

from . import _core
from ._flow import ConditionalFlow
from ._job import run
from ._options import Summary, flattening
from ._prior import Prior, PriorLike, as_prior
from ._two_way import TwoWayModel


def opened(
    saved: bytes,
    name: str,
    summary: Summary | None,
    prior: Prior | None = None,
    other_prior: Prior | None = None,
) -> ConditionalFlow | TwoWayModel:
    options = {"summary": flattening(summary), "prior": prior and prior._native}
    native = run(lambda: _core.load(saved, name, options))
    if isinstance(native, _core.Flow):
        return ConditionalFlow(native, summary)
    model = TwoWayModel(native, summary, prior)
    return model if other_prior is None else model.with_prior(other_prior)


def load(
    path: str | PathLike[str], *, summary: Summary | None = None, prior: PriorLike | None = None
) -> ConditionalFlow | TwoWayModel:
    """Opens a model that Python, the command or C++ saved.

    A file holds no functions. So pass the fit's summary again, and its prior if that has no text.
    """
    own = None if prior is None else as_prior(prior)
    return opened(Path(path).read_bytes(), str(path), summary, own)
