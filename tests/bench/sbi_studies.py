"""sbi's counterparts of `infer --trials --conditions` and `infer --series`."""

import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import torch
from harness import TRAINING_SEED
from sbi.inference import MNLE, NPE, MCMCPosterior, likelihood_estimator_based_potential
from sbi.neural_nets import likelihood_nn, posterior_nn
from sbi.neural_nets.embedding_nets import CNNEmbedding
from sbi.utils import MultipleIndependent, mcmc_transform
from sbi_routes import tensor
from scipy.special import expit, ndtri
from study_harness import Result, observed
from study_simulators import MODELS, Array, Columns

# To start a chain from. With 300 trials, the default of 10⁴ would cost as much as the chain.
CANDIDATES = 200


@contextmanager
def stopped_after(cpu_seconds: float) -> Iterator[None]:
    def expire(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGPROF, expire)
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    try:
        yield
    except TimeoutError:
        pass
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def trials(study: Path, simulations: int, draws: int, cap: float) -> Result:
    """MNLE on reaction_times, with the vectorised slice sampler."""
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002 (the sampler's generator)
    one, laws, table = torch.ones(1), torch.distributions, observed(study)
    marginals = {name: laws.LogNormal(0.5 * one, 0.7) for name in ("drift", "rival", "threshold")}
    marginals |= {"conflict_effect": laws.Normal(0 * one, 0.5), "delay": laws.Uniform(0, one)}
    prior = MultipleIndependent(list(marginals.values()), validate_args=False)
    proposal = MultipleIndependent([*marginals.values(), laws.Bernoulli(one / 2)], False)
    x = proposal.sample((simulations,))
    columns = dict(zip([*marginals, "conflict"], x.double().numpy().T, strict=True))
    y = MODELS[study.name].simulate(columns, 1, np.random.default_rng(TRAINING_SEED))
    answers = tensor(np.column_stack([table["seconds"], table["correct"]]))

    start, drawn = time.process_time(), {}
    with stopped_after(cap):
        builder = likelihood_nn("mnle", log_transform_x=True)
        trainer = MNLE(proposal, builder, show_progress_bars=False)
        network = trainer.append_simulations(x, tensor(y)).train()
        print(f"MNLE was trained in {time.process_time() - start:.0f} s", file=sys.stderr)
        potential, _ = likelihood_estimator_based_potential(network, proposal, answers)
        conditions = tensor(table["conflict"][:, None])
        posterior = MCMCPosterior(
            potential.condition_on_theta(conditions, list(range(len(marginals))), prior),
            proposal=prior,
            theta_transform=mcmc_transform(prior),
            method="slice_np_vectorized",
            init_strategy_parameters={"num_candidate_samples": CANDIDATES},
        )
        sample = posterior.sample((draws,), x=answers, show_progress_bars=False)
        drawn = dict(zip(marginals, sample.double().numpy().T, strict=True))
    return Result(time.process_time() - start, drawn, capped=not drawn)


def garch_parameters(z: Array) -> Columns:
    """The prior, as a function of standard logistic variables."""
    u = expit(z)
    alpha_1 = 1 - np.sqrt(1 - u[2])
    return {
        "mu": 100 * ndtri(u[0]),
        "alpha_0": 100 * u[1],
        "alpha_1": alpha_1,
        "beta_1": (1 - alpha_1) * u[3],
    }


def nile_parameters(z: Array) -> Columns:
    u = expit(z)
    wander, noise = 100 * np.tan(np.pi / 2 * u[1:])
    return {"start": 1000 + 500 * ndtri(u[0]), "wander": wander, "noise": noise}


def series(study: Path, simulations: int, draws: int, cap: float) -> Result:
    """Posterior estimation with a convolutional embedding.

    These priors' tails would spoil sbi's standardising. So it gets unbounded parameters, and the
    asinh of the data on the observation's scale.
    """
    torch.manual_seed(0)
    rng = np.random.default_rng(TRAINING_SEED)
    parameters, count = {"garch": (garch_parameters, 4), "nile": (nile_parameters, 3)}[study.name]
    (seen,) = observed(study).values()
    z = rng.logistic(size=(count, simulations))
    y = np.vstack([seen, MODELS[study.name].simulate(parameters(z), len(seen), rng)])
    y = np.arcsinh((y - seen.mean()) / seen.std())

    start, finished = time.process_time(), False
    embedding = CNNEmbedding(input_shape=(len(seen),))
    builder = posterior_nn("maf", z_score_x="structured", embedding_net=embedding)
    trainer = NPE(density_estimator=builder, show_progress_bars=False)
    with stopped_after(cap):
        trainer.append_simulations(tensor(z.T), tensor(y[1:])).train()
        finished = True
    network = trainer._neural_net.eval()  # `train` returns nothing if it is stopped
    network.load_state_dict(trainer._best_model_state_dict)
    with torch.no_grad():
        sample = network.sample((draws,), tensor(y[:1]))[:, 0].double().numpy()
    return Result(time.process_time() - start, parameters(sample.T), capped=not finished)
