"""What the benchmarks of whole studies share: a study's files, and the cost of `infer`."""

import argparse
import bz2
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import harness
import numpy as np
import study_simulators
from study_simulators import MODELS, Array, Columns, read_columns


@dataclass(frozen=True)
class Result:
    seconds: float  # of CPU, user and system, without the simulator's
    draws: Columns
    megabytes: float = np.nan
    capped: bool = False  # it was stopped early, so the seconds are a lower bound
    report: dict[str, Any] = field(default_factory=dict)  # what `infer --json` printed


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    parser = harness.argument_parser(description)
    files = "prior.txt, observed.csv and reference.csv.bz2"
    parser.add_argument("folder", type=Path, help=f"has a folder for each study, with {files}")
    return parser


def observed(study: Path) -> dict[str, Array]:
    return read_columns((study / "observed.csv").read_text().splitlines())


def largest_ks(study: Path, draws: Columns) -> float:
    """The worst parameter's Kolmogorov distance from the exact posterior, or NaN without draws."""
    from scipy.stats import ks_2samp

    if not draws:
        return np.nan
    text = bz2.decompress((study / "reference.csv.bz2").read_bytes()).decode()
    exact = read_columns(text.splitlines())
    return max(float(ks_2samp(draws[name], exact[name], method="asymp")[0]) for name in exact)


def own_cost(command: list[str], output: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes, from Linux's /proc. `time` would count the children too."""
    with output.open("w") as file, subprocess.Popen(command, stdout=file) as process:
        files, kibibytes = Path(f"/proc/{process.pid}"), 0
        while not os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
            words = (files / "status").read_text().partition("VmHWM:")[2].split()
            kibibytes = int(words[0]) if words else kibibytes
            time.sleep(0.02)
        user, system = (files / "stat").read_text().rpartition(")")[2].split()[11:13]
    if process.returncode != 0:
        raise RuntimeError(f"{command[0]} ended with status {process.returncode}")
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK"), kibibytes * 1024 / 1e6


def infer(
    build: Path, study: Path, simulations: int, draws: int, given: Path | None = None
) -> Result:
    """A whole run on one thread, for the study's own table unless another is given."""
    with tempfile.TemporaryDirectory() as folder:
        output, report = Path(folder) / "draws.csv", Path(folder) / "report.json"
        settings = {
            "--prior": study / "prior.txt",
            "--given": given or study / "observed.csv",
            "--simulator": shlex.join([sys.executable, study_simulators.__file__, study.name]),
            "--simulations": simulations,
            "--work": Path(folder) / "work",
            "--threads": 1,
            "--seed": 1,
            "-n": draws,
            "-o": output,
        }
        command = [str(build / "bin/condflow"), "infer", "-q", "--json"]
        command += MODELS[study.name].flags.split()
        command += [str(word) for setting in settings.items() for word in setting]
        seconds, megabytes = own_cost(command, report)
        found = read_columns(output.read_text().splitlines())
        return Result(seconds, found, megabytes, report=json.loads(report.read_text()))


def least_ess(draws: Columns, chains: int) -> float:
    """The worst parameter's bulk effective size. The draws come chain after chain."""
    import arviz

    return min(float(arviz.ess(column.reshape(chains, -1))) for column in draws.values())
