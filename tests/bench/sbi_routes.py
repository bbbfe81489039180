"""sbi's counterparts of a two-way model and of `infer`, with its default settings."""

import time
from typing import Any

import numpy as np
import torch
import torch._dynamo  # which the first optimiser would otherwise import, inside the fit
from harness import DRAWS, TRAINING_SEED
from sbi.inference import NLE, NPE
from sbi.utils import BoxUniform
from tasks import Array, Task

ROUNDS = 5

torch.set_num_threads(1)


def tensor(values: Array) -> object:
    return torch.as_tensor(values, dtype=torch.float32)


def prior_of(task: Task) -> Any:  # noqa: ANN401
    """The tasks here have a box or a log-normal law."""
    draws = task.prior(np.random.default_rng(0), 1_000_000)
    if np.isfinite(task.upper):
        ones = torch.ones(draws.shape[1])
        return BoxUniform(task.lower * ones, task.upper * ones)
    logs, laws = np.log(draws), torch.distributions
    return laws.Independent(laws.LogNormal(tensor(logs.mean(0)), tensor(logs.std(0))), 1)


def likelihood(task: Task, simulations: int, observed: Array) -> tuple[dict[str, float], Array]:
    """Neural likelihood estimation, and its vectorised slice sampler."""
    torch.manual_seed(0)
    x, y = task.simulate(simulations, TRAINING_SEED)
    start = time.perf_counter()
    trainer = NLE(prior_of(task), show_progress_bars=False)
    trainer.append_simulations(tensor(x), tensor(y)).train()
    trained = time.perf_counter()
    posterior = trainer.build_posterior(mcmc_method="slice_np_vectorized")
    draws = posterior.sample((DRAWS,), tensor(observed), show_progress_bars=False).numpy()
    return {"fit_s": trained - start, "seconds": time.perf_counter() - trained}, draws


def rounds(task: Task, simulations: int, observed: Array) -> tuple[dict[str, float], Array]:
    """Sequential posterior estimation. The simulator's time is left out."""
    torch.manual_seed(0)
    rng = np.random.default_rng(TRAINING_SEED)
    proposal = prior = prior_of(task)
    start, simulating = time.perf_counter(), 0.0
    trainer = NPE(prior, show_progress_bars=False)
    for _ in range(ROUNDS):
        quiet = {} if proposal is prior else {"show_progress_bars": False}
        x = proposal.sample((simulations // ROUNDS,), **quiet)
        before = time.perf_counter()
        y = task.simulator(rng, x.double().numpy())
        simulating += time.perf_counter() - before
        network = trainer.append_simulations(x, tensor(y), proposal=proposal).train()
        proposal = trainer.build_posterior(network).set_default_x(tensor(observed))
    draws = proposal.sample((DRAWS,), show_progress_bars=False).numpy()
    return {"seconds": time.perf_counter() - start - simulating}, draws
