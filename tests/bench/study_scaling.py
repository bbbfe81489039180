"""How the CPU time and peak memory of `infer` grow with ten times the work, on one thread.

The observed tables are simulated, at the parameters below.
"""

import functools
import tempfile
from collections.abc import Callable
from pathlib import Path

import harness
import numpy as np
import study_harness
from study_simulators import MODELS, Array

DRAWS = 400
RACE = {"drift": 2.5, "rival": 0.8, "threshold": 1.6, "conflict_effect": -0.2, "delay": 0.4}
RADON = {"level": 1.5, "upstairs": -0.6}
GARCH = {"mu": 5, "alpha_0": 1.5, "alpha_1": 0.5, "beta_1": 0.3}


def trials(rows: int, rng: np.random.Generator) -> dict[str, Array]:
    conflict = {"conflict": np.tile([0.0, 1.0], rows // 2)}
    x = {name: np.full(rows, value) for name, value in RACE.items()}
    seconds, correct = MODELS["reaction_times"].simulate(x | conflict, 1, rng).T
    return conflict | {"seconds": seconds, "correct": correct}


def series(steps: int, rng: np.random.Generator) -> dict[str, Array]:
    x = {name: np.full(1, value) for name, value in GARCH.items()}
    return {"y": MODELS["garch"].simulate(x, steps, rng)[0]}


def groups(count: int, rng: np.random.Generator) -> dict[str, Array]:
    county = np.arange(count).repeat(10)
    floor = np.tile([0.0, 1.0], 5 * count)
    x = {name: rng.normal(mean, 0.3, count)[county] for name, mean in RADON.items()}
    x |= {"floor": floor, "sigma": np.full(len(floor), 0.7)}
    y = MODELS["radon"].simulate(x, 1, rng)
    return {"county": (county + 1).astype(np.float64), "floor": floor, "log_radon": y}


def crossed(subjects: int, rng: np.random.Generator) -> dict[str, Array]:
    """Each subject answers 20 of the same 100 words."""
    subject = np.arange(subjects).repeat(20)
    word = np.concatenate([rng.permutation(100)[:20] for _ in range(subjects)])
    table = {"subject": subject, "word": word, "foreign": subject % 2, "frequency": 3 + word / 25}
    pace = rng.normal(0.5, 0.07, subjects)[subject] + rng.normal(0, 0.02, 100)[word]
    x = {"pace": pace, "jitter": 0.04 + 0 * pace, "tail": rng.lognormal(-2, 0.4, subjects)[subject]}
    return table | {"seconds": MODELS["words"].simulate(x, 1, rng)}


TABLES: dict[str, Callable[[int, np.random.Generator], dict[str, Array]]] = {
    "reaction_times": trials,
    "garch": series,
    "radon": groups,
    "words": crossed,
}
# A study, and two pairs of the table's size and the budget.
CASES = {
    "rows": ("reaction_times", (300, 20_000), (3000, 20_000)),
    "budget": ("reaction_times", (300, 20_000), (300, 200_000)),
    "steps": ("garch", (50, 1000), (500, 1000)),
    "groups": ("radon", (200, 50_000), (2000, 50_000)),
    "crossed": ("words", (100, 200_000), (1000, 2_000_000)),
}


@functools.cache
def cost(build: Path, study: Path, size: int, simulations: int) -> tuple[float, float]:
    table = TABLES[study.name](size, np.random.default_rng(0))
    with tempfile.TemporaryDirectory() as folder:
        given, rows = Path(folder) / "observed.csv", np.column_stack(list(table.values()))
        np.savetxt(given, rows, "%.10g", ",", header=",".join(table), comments="")
        result = study_harness.infer(build, study, simulations, DRAWS, given)
    return result.seconds, result.megabytes


def main() -> None:
    parser = study_harness.argument_parser(__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    given = parser.parse_args()
    columns = ["case", "size", "budget", "s", "MB", "tenfold: time", "memory"]
    harness.print_header(f"{DRAWS} draws", columns)
    for case in given.cases:
        name, *sizes = CASES[case]
        usual, large = (cost(given.build, given.folder / name, *size) for size in sizes)
        harness.print_row([case, *sizes[0], *usual, large[0] / usual[0], large[1] / usual[1]])


if __name__ == "__main__":
    main()
