"""Times one Python peer on one problem, as timed_fit.cpp times condflow. peers.py runs it.

usage: peer_worker.py sbi_nsf|sbi_default|mpart PROBLEM_FOLDER DRAWS_FILE THREADS

sbi takes two calls. The first, with - for DRAWS_FILE, trains its network and leaves it in the
problem's folder. The second times the queries.
"""

import json
import re
import sys
import time
from collections.abc import Callable
from math import comb
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from harness import DRAWS, read_matrix, write_matrix
from tasks import Array


class Peer(Protocol):
    """Imports happen in the constructor, which is not timed."""

    def fit(self, x: Array, y: Array, lower: float, upper: float) -> None: ...
    def sample(self, observation: Array) -> Array: ...
    def log_density(self, x: Array, y: Array) -> Array: ...


class NeuralPosterior:
    """sbi's NPE with its default training settings."""

    def __init__(self, threads: int, **settings: str) -> None:
        import torch
        import torch._dynamo  # which the first optimiser would otherwise import, inside the fit
        from sbi.inference import NPE
        from sbi.utils import BoxUniform

        torch.set_num_threads(threads)
        torch.manual_seed(0)
        self.torch, self.trainer, self.box, self.settings = torch, NPE, BoxUniform, settings

    def fit(self, x: Array, y: Array, lower: float, upper: float) -> None:
        # One round of NPE uses nothing of the prior but its support.
        laws, ones = self.torch.distributions, self.torch.ones(x.shape[1])
        if np.isfinite(upper):
            prior = self.box(lower * ones, upper * ones)
        else:
            law = laws.LogNormal if lower == 0 else laws.Normal
            prior = laws.Independent(law(0 * ones, ones), 1)
        trainer = self.trainer(prior, show_progress_bars=False, **self.settings)
        self.network = trainer.append_simulations(self._tensor(x), self._tensor(y)).train()
        self.posterior = trainer.build_posterior(self.network)
        self.network.eval()

    def sample(self, observation: Array) -> Array:
        given = self._tensor(observation)
        return np.asarray(self.posterior.sample((DRAWS,), given, show_progress_bars=False).numpy())

    def log_density(self, x: Array, y: Array) -> Array:
        """Straight from the network, without the slower correction for mass outside the bounds."""
        with self.torch.no_grad():
            values = self.network.log_prob(self._tensor(x[None]), self._tensor(y))
        return np.asarray(values[0].numpy())

    def save(self, path: Path) -> None:
        self.torch.save((self.network, self.posterior), path)

    def load(self, path: Path) -> None:
        self.network, self.posterior = self.torch.load(path, weights_only=False)

    def _tensor(self, values: Array) -> object:
        return self.torch.as_tensor(values, dtype=self.torch.float32)


class TriangularMap:
    """MParT's monotone map of a total polynomial order, which rises while held-out rows gain."""

    most_terms = 1000  # in one component
    seconds = 30  # after which no higher order is begun

    def __init__(self) -> None:
        # MParT imports torch if it can, which would count toward its memory.
        sys.modules["torch"] = None  # type: ignore[assignment]
        import mpart
        from scipy.optimize import minimize

        self.mpart, self.minimize, self.rng = mpart, minimize, np.random.default_rng(0)
        self.map: Any = None

    def fit(self, x: Array, y: Array, lower: float, upper: float) -> None:
        self.lower, self.upper, self.outputs = lower, upper, x.shape[1]
        self.mean, self.sd = np.hstack([y, x]).mean(0), np.hstack([y, x]).std(0) + 1e-12
        held_out, training = np.split(self._standardise(x, y), [len(x) // 10], axis=1)
        best, order, deadline = -np.inf, 1, time.monotonic() + self.seconds
        while (
            comb(len(self.mean) + order, order) <= self.most_terms and time.monotonic() < deadline
        ):
            candidate = self._train(np.asfortranarray(training), order)
            score = self._score(candidate, np.asfortranarray(held_out)).mean()
            if not score > best + 0.01:
                break
            self.map, best, order = candidate, score, order + 1

    def sample(self, observation: Array) -> Array:
        """Draws again in place of any that fall outside the bounds, as sbi does."""
        given = self._standardise(np.zeros((DRAWS, self.outputs)), observation.repeat(DRAWS, 0))
        kept = np.empty((0, self.outputs))
        while len(kept) < DRAWS:
            normal = np.asfortranarray(self.rng.standard_normal((self.outputs, DRAWS)))
            x = self.map.Inverse(given, normal).T
            x = x * self.sd[-self.outputs :] + self.mean[-self.outputs :]
            kept = np.vstack([kept, x[((x > self.lower) & (x < self.upper)).all(1)]])
        return kept[:DRAWS]

    def log_density(self, x: Array, y: Array) -> Array:
        log_scale = float(np.log(self.sd[-self.outputs :]).sum())
        return self._score(self.map, self._standardise(x, y)) - log_scale

    def _standardise(self, x: Array, y: Array) -> Array:
        return np.asfortranarray(((np.hstack([y, x]) - self.mean) / self.sd).T)

    def _train(self, points: Array, order: int) -> object:
        options = self.mpart.MapOptions()
        options.basisLB, options.basisUB = -3, 3  # linear beyond, so that the tails stay invertible
        whole = self.mpart.CreateTriangular(len(points), self.outputs, order, options)
        fitted = []
        for index in range(self.outputs):
            part = whole.GetComponent(index)
            inputs = np.asfortranarray(points[: part.inputDim])
            start = np.zeros(part.numCoeffs)
            settings = {"jac": True, "method": "L-BFGS-B", "options": {"maxiter": 200}}
            fitted.append(self.minimize(self._loss, start, (part, inputs), **settings).x)
        whole.SetCoeffs(np.concatenate(fitted))
        return whole

    @staticmethod
    def _loss(coefficients: Array, part: Any, points: Array) -> tuple[float, Array]:  # noqa: ANN401
        part.SetCoeffs(coefficients)
        image = part.Evaluate(points)
        slope = part.CoeffGrad(points, image) - part.LogDeterminantCoeffGrad(points)
        return np.mean(image[0] ** 2 / 2 - part.LogDeterminant(points)), slope.mean(1)

    @staticmethod
    def _score(transport: Any, points: Array) -> Array:  # noqa: ANN401
        normal = -(transport.Evaluate(points) ** 2 + np.log(2 * np.pi)).sum(0) / 2
        return np.asarray(normal + transport.LogDeterminant(points))


def peak_megabytes() -> float:
    (kibibytes,) = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    return int(kibibytes) * 1024 / 1e6


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def report(**figures: float) -> None:
    print("\n" + json.dumps(figures), flush=True)  # sbi leaves its own lines unfinished


def measure_fit(peer: Peer, folder: Path) -> None:
    x, y, bounds = (read_matrix(folder / f"{name}.bin") for name in ["x", "y", "bounds"])
    report(start_mb=peak_megabytes())
    report(fit_s=median_seconds(lambda: peer.fit(x, y, *bounds[0]), 1), peak_mb=peak_megabytes())


def measure_queries(peer: Peer, folder: Path, draws_file: Path) -> None:
    test_x, test_y, observations = (
        read_matrix(folder / f"{name}.bin") for name in ["test_x", "test_y", "observations"]
    )
    report(
        log_density=float(peer.log_density(test_x, test_y).mean()),
        log_density_ms=1e3 * median_seconds(lambda: peer.log_density(test_x, test_y), 3),
    )
    write_matrix(draws_file, np.vstack([peer.sample(row[None]) for row in observations]))
    report(sample_ms=1e3 * median_seconds(lambda: peer.sample(observations[:1]), 3))


def main(name: str, folder: Path, output: str, threads: int) -> None:
    if name == "mpart":
        triangular = TriangularMap()
        measure_fit(triangular, folder)
        measure_queries(triangular, folder, Path(output))
        return
    settings = {"sbi_nsf": {"density_estimator": "nsf"}, "sbi_default": {}}[name]
    neural, saved = NeuralPosterior(threads, **settings), folder / f"{name}.pt"
    if output == "-":
        measure_fit(neural, folder)
        neural.save(saved)
    else:
        neural.load(saved)
        measure_queries(neural, folder, Path(output))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3], int(sys.argv[4]))
