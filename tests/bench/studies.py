"""Runs `infer` on whole studies, and compares its draws and its evidence with the exact ones.

The times are CPU seconds on one thread, without the simulator's.
"""

import harness
import numpy as np
import study_harness
from study_simulators import MODELS

DRAWS = 10_000


def main() -> None:
    parser = study_harness.argument_parser(__doc__)
    parser.add_argument("--studies", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--share", type=float, default=1, help="of each study's budget")
    given = parser.parse_args()
    columns = ["study", "simulations", "s", "KS", "called", "evidence's error", "stated"]
    harness.print_header(f"{DRAWS} draws", columns)
    for name in given.studies:
        study, simulations = given.folder / name, round(given.share * MODELS[name].simulations)
        result = study_harness.infer(given.build, study, simulations, DRAWS)
        report, exact = result.report, study / "log_evidence.txt"
        evidence = [np.nan, np.nan]
        if exact.exists() and report["log_evidence"] is not None:
            evidence = [
                report["log_evidence"] - float(exact.read_text()),
                report["log_evidence_error"],
            ]
        distance = study_harness.largest_ks(study, result.draws)
        harness.print_row(
            [name, simulations, result.seconds, distance, report["accuracy"], *evidence]
        )


if __name__ == "__main__":
    main()
