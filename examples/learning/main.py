"""Real people learn by trial and error which option of each pair pays more often. Each is a series.

usage: python main.py [OUTPUT_FOLDER] [--quick]
"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import condflow
import numpy as np
import pandas as pd

Columns: TypeAlias = Mapping[str, Any]

HERE = Path(__file__).parent


def learners(x: Columns, trials: Columns, rng: np.random.Generator) -> Columns:
    """Many runs of one subject's trials. The chosen option's value moves toward its reward."""
    rate, sharpness = 1 / (1 + np.exp(-x["rate"])), np.exp(x["grip"])
    values = {pair: np.full((2, len(rate)), 0.5) for pair in set(trials["pair"])}
    choices, rewards = [], []
    for pair, chance in zip(trials["pair"], trials["chance"], strict=True):
        own = values[pair]
        better = rng.logistic(sharpness * (own[1] - own[0])) > 0
        reward = (rng.random(len(rate)) < chance) == better
        own += np.stack([~better, better]) * rate * (reward - own)
        choices.append(better)
        rewards.append(reward)
    return {"better": np.transpose(choices), "reward": np.transpose(rewards)}


def main() -> None:
    quick = "--quick" in sys.argv
    output = Path(next((word for word in sys.argv[1:] if word != "--quick"), "."))
    output.mkdir(parents=True, exist_ok=True)
    choices = pd.read_csv(HERE / "choices.csv")
    result = condflow.infer(
        (HERE / "prior.txt").read_text(),
        learners,
        choices.groupby("subject").head(15)[:30] if quick else choices,
        series=True,
        group="subject",
        conditions=["pair", "chance"],
        simulations=600 if quick else 20_000,
        draws=400 if quick else 4000,
        seed=1,
    )
    print(result)
    result.save_report(output / "learning.html")


if __name__ == "__main__":
    main()
