"""Real choices and reaction times, explained by a race: for one subject, and then for all 14.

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
GUESSES = 0.02  # the share of trials that are answered at random
LATEST_GUESS = 5  # seconds


def race(x: Columns, conditions: Columns, rng: np.random.Generator) -> Columns:
    """Two diffusions with unit noise run to a threshold, in times that are inverse Gaussian."""
    threshold = x["threshold"]
    drift = x["drift"] * np.where(conditions["conflict"] == "high", np.exp(x["conflict_effect"]), 1)
    right = rng.wald(threshold / drift, threshold**2)
    wrong = rng.wald(threshold / x["rival"], threshold**2)
    seconds, correct = x["delay"] + np.minimum(right, wrong), right < wrong
    guessed = np.flatnonzero(rng.random(len(seconds)) < GUESSES)
    seconds[guessed] = rng.uniform(0, LATEST_GUESS, len(guessed))
    correct[guessed] = rng.random(len(guessed)) < 0.5
    return {"seconds": seconds, "correct": correct}


def main() -> None:
    quick = "--quick" in sys.argv
    output = Path(next((word for word in sys.argv[1:] if word != "--quick"), "."))
    output.mkdir(parents=True, exist_ok=True)
    answers = pd.read_csv(HERE / "answers.csv")
    subjects = answers["subject"].unique()
    settings: dict[str, Any] = {
        "trials": True,
        "conditions": "conflict",
        "draws": 400 if quick else 4000,
        "seed": 1,
    }

    one = condflow.infer(
        (HERE / "one_subject.txt").read_text(),
        race,
        answers[answers["subject"] == subjects[0]],
        ignore="subject",
        simulations=10_000 if quick else 200_000,
        **settings,
    )
    print(one)
    one.save_report(output / "one_subject.html")
    one.model.save(output / "one_subject.cflow")

    everyone = condflow.infer(
        (HERE / "all_subjects.txt").read_text(),
        race,
        answers[answers["subject"].isin(subjects[:2])] if quick else answers,
        group="subject",
        simulations=10_000 if quick else 2_000_000,
        **settings,
    )
    print(everyone)
    print("The subjects' delays:", np.round(everyone.draws["delay"].mean(0), 2))
    everyone.save_report(output / "all_subjects.html")
    everyone.model.save(output / "all_subjects.cflow")


if __name__ == "__main__":
    main()
