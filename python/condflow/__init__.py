"""Posterior draws from a simulator, with no likelihood.

x is the parameters and y the data, with one row for each simulation.

    result = condflow.infer({"rate": scipy.stats.gamma(2)}, simulator, observed, simulations=2000)
    flow = condflow.ConditionalFlow.fit(x, y)

Bad input raises ValueError. A reason to doubt a result is an InferenceWarning.
"""

from ._core import version as __version__
from ._display import Figure, InferenceWarning
from ._draws import Draws
from ._flow import ConditionalFlow
from ._infer import infer
from ._load import load
from ._prior import Prior
from ._result import Inference
from ._study_model import StudyModel
from ._two_way import TwoWayModel

__all__ = [
    "ConditionalFlow",
    "Draws",
    "Figure",
    "Inference",
    "InferenceWarning",
    "Prior",
    "StudyModel",
    "TwoWayModel",
    "__version__",
    "infer",
    "load",
]
