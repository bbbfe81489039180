"""Runs a call into the library on a thread of its own.

The caller's thread stays in Python, so it meets Ctrl-C at once, draws the progress bar and runs the
user's simulator. OpenMP's threads end with the call's, so a later fork finds none to wait for.
"""

import operator
import queue
import secrets
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from . import _core
from ._display import ProgressBar

T = TypeVar("T")
POLL_SECONDS = 0.1  # Ctrl-C seems to act at once


def whole(value: int, name: str) -> int:
    """Checks a count or a seed."""
    if not hasattr(value, "__index__") or not 0 <= value < 2 ** (64 if name == "seed" else 63):
        raise ValueError(f"{name} must be a whole number and not negative, but is {value!r}")
    return operator.index(value)


def seed_or_fresh(seed: int | None) -> int:
    """A fresh one is short enough to type, and for any other generator."""
    return secrets.randbits(31) if seed is None else whole(seed, "seed")


class Job:
    def __init__(self, progress: bool | None = False) -> None:
        self._progress = progress
        self._native = _core.Job()
        self._requests: queue.SimpleQueue[Callable[[], None]] = queue.SimpleQueue()
        self._stopped = False

    def run(self, work: Callable[[], T]) -> T:
        outcome: Future[T] = Future()

        def on_own_thread() -> None:
            self._native.enter()
            try:
                outcome.set_result(work())
            except BaseException as error:
                outcome.set_exception(error)
            self._requests.put(lambda: None)

        thread = threading.Thread(target=on_own_thread, name="condflow")
        bar = ProgressBar(self._progress)
        try:
            thread.start()
            while not outcome.done():
                bar.show(*self._native.status())
                self._serve_one()
        finally:
            self._stopped = True
            self._native.stop()
            if thread.is_alive():
                thread.join()
            bar.clear()
        return outcome.result()

    def _serve_one(self) -> None:
        try:
            request = self._requests.get(timeout=POLL_SECONDS)
        except queue.Empty:
            return
        request()

    def on_callers_thread(self, request: Callable[[], T]) -> T:
        """For the library's threads. If the request raises, that ends the job."""
        reply: Future[T] = Future()
        self._requests.put(lambda: reply.set_result(request()))
        return self.result_of(reply)

    def result_of(self, future: Future[T]) -> T:
        """Waits, unless the job is stopped first."""
        while not wait([future], POLL_SECONDS).done:
            if self._stopped:
                raise InterruptedError("the work was interrupted")
        return future.result()


def run(work: Callable[[], T], progress: bool | None = False) -> T:
    return Job(progress).run(work)
