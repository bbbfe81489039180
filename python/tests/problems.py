"""Problems with known posteriors."""

import subprocess
import sys
from pathlib import Path

import numpy as np

PRIOR = "a ~ normal(0, 1); b ~ normal(0, 1)"
OBSERVED = np.array([1.0, -0.5])
MEAN = OBSERVED / 2  # the prior and the noise both have variance 1
SD = np.sqrt(0.5)


def add_noise(x, rng):
    return x + rng.normal(size=x.shape)


def table(rows, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(rows, 2))
    return x, add_noise(x, rng)


def assert_posterior(draws, mean=MEAN, sd=SD, within=0.2):
    assert np.abs(draws.mean(0) - mean).max() < within * np.max(sd)
    assert np.abs(draws.std(0) / sd - 1).max() < within


def command(*words):
    """The one that pip installed beside this Python."""
    program = Path(sys.executable).with_name("condflow")
    done = subprocess.run([program, *map(str, words)], capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def write_csv(path, names, rows):
    np.savetxt(path, rows, fmt="%.17g", delimiter=",", header=",".join(names), comments="")
    return path


def read_csv(text):
    return np.loadtxt(text.splitlines(), delimiter=",", skiprows=1)
