"""Threads, signals, forks and CPUs. Each case has a process of its own, in case it hangs."""

import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest

START = """
import multiprocessing, os, signal, threading, time
import condflow
from problems import *
"""


def run(program, folder=None, **environment):
    settings = os.environ | {"PYTHONPATH": str(Path(__file__).parent)} | environment
    words = [sys.executable, "-W", "error::UserWarning", "-c", program]
    done = subprocess.run(words, cwd=folder, env=settings, capture_output=True, timeout=400)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


@pytest.mark.parametrize(
    "endless",
    [
        "condflow.ConditionalFlow.fit(*table(2000), paper={'tolerance': 0}, max_steps=10**7)",
        "model.log_density(*table(10**5))",
        "condflow.infer(PRIOR, lambda x, rng: time.sleep(1000), OBSERVED, simulations=100)",
    ],
)
def test_ctrl_c_ends_the_work(endless):
    """The timer that sends it needs the GIL."""
    program = f"""
model = condflow.TwoWayModel.fit(*table(300), prior=PRIOR)
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
threading.Timer(0.5, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {endless}
except KeyboardInterrupt:
    print([t.name for t in threading.enumerate()].count("condflow"), len(model.sample(OBSERVED, 5)))
"""
    assert run(START + program) == "0 5\n"


def test_a_fork_after_a_fit_can_fit():
    program = """
def fit(seed):
    return condflow.ConditionalFlow.fit(*table(2000), seed=seed, threads=2).report.held_out_score
first = fit(1)
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map(fit, [1, 1]) == [first, first])
"""
    assert run(START + program) == "True\n"


@pytest.mark.skipif((sys.platform, platform.machine()) != ("linux", "x86_64"), reason="x86 only")
def test_avx2_is_used_only_where_there_is_one():
    program = """
assert_posterior(condflow.ConditionalFlow.fit(*table(2000)).sample(OBSERVED))
print(condflow._core.instruction_sets())
"""
    assert ("AVX" in run(START + program)) == ("avx2" in Path("/proc/cpuinfo").read_text())
    assert "AVX" not in run(START + program, GLIBC_TUNABLES="glibc.cpu.hwcaps=-AVX2")


def test_the_command_ends_quietly_when_its_reader_does(flow, tmp_path):
    flow.save(tmp_path / "model")
    (tmp_path / "observed.csv").write_text("y1,y2\n1,1\n")
    line = f"{sys.executable} -m condflow sample model --given observed.csv -n 99999 -q | head -1"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, timeout=120)
    assert (done.stdout.count(b"\n"), done.stderr) == (1, b"")


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/python.md"])
def test_the_manuals_programs_run(page, tmp_path):
    text = (Path(__file__).parents[2] / page).read_text()
    programs = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert run("\n".join(programs), tmp_path)
