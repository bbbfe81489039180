"""How a whole fit scales: with threads, with rows, and with MPI ranks of one thread each.

  threads  two threads against one
  memory   peak memory against the table's size
  ranks    two ranks against one, with what they exchange; needs a build with -DCONDFLOW_MPI=ON

Build the target condflow_benchmarks first.
"""

import argparse
import os
import tempfile
from pathlib import Path

import harness
from harness import parse_figures, print_header, print_row
from tasks import all_tasks

DEFAULT_ROWS = {"threads": 100_000, "memory": 1_000_000, "ranks": 1_000_000}


def timed_fit(arguments: argparse.Namespace, problem: Path, threads: int) -> dict[str, float]:
    program = arguments.build / "bin" / "timed_fit"
    draws = problem / "draws.bin"
    return parse_figures(harness.run(program, arguments.scalar, problem, draws, threads))


def threads(arguments: argparse.Namespace, problem: Path, title: str) -> None:
    print_header(title, ["threads", "fit, s", "speed-up", "steps", "log-density"])
    runs = {count: timed_fit(arguments, problem, count) for count in [1, 2]}
    for count, run in runs.items():
        speed_up = runs[1]["fit_s"] / run["fit_s"]
        print_row([count, run["fit_s"], speed_up, int(run["steps"]), run["log_density"]])


def memory(arguments: argparse.Namespace, problem: Path, title: str) -> None:
    print_header(title, ["table, MB", "peak with the table, MB", "ratio", "fit, s", "steps"])
    table = sum((problem / name).stat().st_size for name in ["x.bin", "y.bin"]) / 1e6
    table *= 0.5 if arguments.scalar == "float" else 1
    run = timed_fit(arguments, problem, os.cpu_count() or 1)
    print_row([table, run["peak_mb"], run["peak_mb"] / table, run["fit_s"], int(run["steps"])])


def ranks(arguments: argparse.Namespace, problem: Path, title: str) -> None:
    details = {"steps": "steps", "step_ms": "ms a step", "step_bytes": "bytes a step"}
    details |= {"step_calls": "calls a step", "total_mb": "MB in all", "log_density": "log-density"}
    columns = ["ranks", "fit, s", "speed-up", "peak of a rank, MB", "share", *details.values()]
    print_header(title, columns)
    # Open MPI would count two hardware threads of one core as room for one rank.
    launcher = ["mpirun", "--use-hwthread-cpus", "--allow-run-as-root"]
    program = arguments.build / "bin" / "timed_mpi_fit"
    runs = {n: parse_figures(harness.run(*launcher, "-n", n, program, problem)) for n in [1, 2]}
    for count, run in runs.items():
        time = [run["fit_s"], runs[1]["fit_s"] / run["fit_s"]]
        peak = [run["peak_mb"], run["peak_mb"] / runs[1]["peak_mb"]]
        print_row([count, *time, *peak, *(run.get(name, float("nan")) for name in details)])


def main() -> None:
    # These tasks simulate without the reference folder.
    tasks = {name: task for name, task in all_tasks(Path()).items() if "glm" not in name}
    parser = harness.argument_parser(__doc__)
    parser.add_argument("measure", choices=DEFAULT_ROWS)
    parser.add_argument("--task", choices=tasks, default="slcp")
    parser.add_argument("--rows", type=int, help=f"by default {DEFAULT_ROWS}")
    parser.add_argument("--scalar", choices=["double", "float"], default="double")
    arguments = parser.parse_args()
    if arguments.measure == "ranks" and arguments.scalar != "double":
        parser.error("ranks are measured in double only")
    rows = arguments.rows or DEFAULT_ROWS[arguments.measure]
    measure = {"threads": threads, "memory": memory, "ranks": ranks}[arguments.measure]
    with tempfile.TemporaryDirectory() as folder:
        harness.write_problem(Path(folder), tasks[arguments.task], rows)
        measure(arguments, Path(folder), f"{arguments.task}, {rows} rows, {arguments.scalar}")


if __name__ == "__main__":
    main()
