"""Arrays whose columns have names."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ._tables import Array, Data


def is_by_name(key: Data) -> bool:
    names = key if isinstance(key, list) else [key]
    return bool(names) and all(isinstance(name, str) for name in names)


def places(key: str | list[str], names: Sequence[str]) -> int | list[int]:
    """Those of the names. Without its brackets, w stands for all of w[1], w[2], ..."""
    if isinstance(key, list):
        return [int(k) for name in key for k in np.atleast_1d(places(name, names))]
    if key in names:
        return names.index(key)
    if found := [k for k, name in enumerate(names) if name.startswith(f"{key}[")]:
        return found
    raise KeyError(f"no parameter is named {key!r}; there are {list(names)}")


class PlainResults(np.ndarray[tuple[int, ...], np.dtype[np.float64]]):
    """Anything that is computed from it is a plain array."""

    def __array_wrap__(self, array: Data, context: Data = None, scalar: bool = False, /) -> Data:
        return np.asarray(array)[()]


class Parameters(PlainResults):
    """What a simulator is given: an array in which `x["rate"]` works, as in each of its rows."""

    names: Sequence[str] = ()

    @classmethod
    def _of(cls, values: Array, names: Sequence[str]) -> Self:
        x = values.view(cls)
        x.names = names
        return x

    def __getitem__(self, key: Data) -> Data:
        plain = np.asarray(self)
        if is_by_name(key):
            return plain[..., places(key, self.names)][()]
        whole_rows = self.names and self.ndim == 2 and not isinstance(key, tuple)
        part = plain[key]
        if whole_rows and part.shape[-1:] == (len(self.names),) and np.ndim(key) < 2:
            return self._of(part, self.names)
        return part

    def copy(self, order: Data = "C") -> Self:
        return self._of(np.asarray(self).copy(order), self.names)

    def __reduce_ex__(self, protocol: Data, /) -> tuple[Any, ...]:
        return self._of, (np.asarray(self), self.names)


class Conditions(dict[str, Data]):
    def __missing__(self, key: str) -> Data:
        raise KeyError(f"no condition is named {key!r}; there are {list(self)}")
