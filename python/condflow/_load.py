"""Opens models of any kind."""

from os import PathLike
from pathlib import Path

from . import _core
from ._flow import ConditionalFlow
from ._model import native_model
from ._options import Summary
from ._prior import Prior, PriorLike, as_prior
from ._study_model import StudyModel
from ._two_way import TwoWayModel


def opened(
    saved: bytes,
    name: str,
    summary: Summary | None,
    prior: Prior | None = None,
    other_prior: Prior | None = None,
) -> ConditionalFlow | TwoWayModel | StudyModel:
    native = native_model(saved, name, summary, None if prior is None else prior._native)
    if isinstance(native, _core.Flow):
        return ConditionalFlow(native, summary)
    model = (
        StudyModel(native, prior)
        if isinstance(native, _core.StudyModel)
        else TwoWayModel(native, summary, prior)
    )
    return model if other_prior is None else model.with_prior(other_prior)


def load(
    path: str | PathLike[str], *, summary: Summary | None = None, prior: PriorLike | None = None
) -> ConditionalFlow | TwoWayModel | StudyModel:
    """Opens a model that Python, the command or C++ saved.

    A file holds no functions. So pass the fit's summary again, and its prior if that has no text.
    """
    own = None if prior is None else as_prior(prior)
    return opened(Path(path).read_bytes(), str(path), summary, own)
