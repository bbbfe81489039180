"""Compares `infer` on whole studies with its peers: CPU time on one thread, and the largest KS.

  reaction_times  sbi's MNLE, on the same budget
  garch, nile     sbi's posterior estimation with a convolutional embedding, on the same budget
  rats, radon     NumPyro's NUTS on the exact likelihood, to an effective size of 1000
  ticks, words    the same, to an effective size of 400

Results are saved as they come, and a second run skips them. Delete a file to measure it again.
"""

import contextlib
import json
import os
import tempfile
from pathlib import Path

import harness
import study_harness
from study_harness import Result

# Simulations and draws.
SIZES = {
    "reaction_times": (20_000, 1000),
    "rats": (100_000, 3000),
    "radon": (500_000, 3000),
    "ticks": (200_000, 1000),
    "words": (800_000, 1000),
    "garch": (5000, 4000),
    "nile": (5000, 4000),
}
GROUPED = {"rats": 1000, "radon": 1000, "ticks": 400, "words": 400}  # with their effective sizes
CHAINS = {"condflow": 4, "peer": 1}  # for groups
SIDES = list(CHAINS)


def peer(study: Path, cap: float) -> Result:
    if study.name in GROUPED:
        import numpyro_studies

        return numpyro_studies.groups(study, GROUPED[study.name])
    import sbi_studies

    route = sbi_studies.trials if study.name == "reaction_times" else sbi_studies.series
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):  # for sbi's logs
        return route(study, *SIZES[study.name], cap)


def figures(study: Path, result: Result, chains: int) -> dict[str, float]:
    grouped = study.name in GROUPED
    return {
        "seconds": result.seconds,
        "capped": result.capped,
        "ks": study_harness.largest_ks(study, result.draws),
        "ess": study_harness.least_ess(result.draws, chains) if grouped else float("nan"),
    }


def report(folder: Path, studies: list[str]) -> None:
    columns = ["study", "s", "peer's", "ratio", "KS", "peer's", "least ESS", "peer's"]
    harness.print_header("CPU time on one thread", columns)
    for name in studies:
        paths = [folder / f"{name}-{side}.json" for side in SIDES]
        if all(path.exists() for path in paths):
            ours, theirs = (json.loads(path.read_text()) for path in paths)
            ratio = f"{'over ' * theirs['capped']}{theirs['seconds'] / ours['seconds']:.3g}"
            scores = [side[key] for key in ("ks", "ess") for side in (ours, theirs)]
            harness.print_row([name, ours["seconds"], theirs["seconds"], ratio, *scores])


def main() -> None:
    parser = study_harness.argument_parser(__doc__)
    parser.add_argument("output", type=Path, help="a folder for the results")
    parser.add_argument("--studies", nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--sides", nargs="+", choices=SIDES, default=SIDES)
    parser.add_argument("--cap", type=float, default=840, help="CPU seconds for a run of sbi")
    given = parser.parse_args()
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # JAX sizes its thread pools by this
    given.output.mkdir(parents=True, exist_ok=True)
    for name in given.studies:
        study = given.folder.resolve() / name
        for side in given.sides:
            path = given.output / f"{name}-{side}.json"
            if path.exists():
                continue
            if side == "peer":
                result = peer(study, given.cap)
            else:
                result = study_harness.infer(given.build, study, *SIZES[name])
            path.write_text(json.dumps(figures(study, result, CHAINS[side])))
    report(given.output, given.studies)


if __name__ == "__main__":
    main()
