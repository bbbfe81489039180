"""Seconds to compile a user's file, with and without explicit instantiation."""

import argparse
import contextlib
import shlex
import tempfile
import time
from pathlib import Path

from harness import CHECKOUT, print_header, print_row, run

USER_FILE = CHECKOUT / "tests/package/consumer/main.cpp"
CASES: dict[str, list[object]] = {
    "a user's file": [USER_FILE],
    "the same with CONDFLOW_EXTERN_TEMPLATES": [USER_FILE, "-DCONDFLOW_EXTERN_TEMPLATES"],
    "the unit that instantiates double and float": [CHECKOUT / "cmake/instantiate.cpp"],
    "the tutorial's first program, which calls infer": ["main.cpp"],
    "the same with condflow::compiled": [
        "main.cpp",
        "-DCONDFLOW_EXTERN_TEMPLATES",
        "-DCONDFLOW_ANY_FEATURE",
    ],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--compilers", nargs="+", default=["g++", "clang++"])
    parser.add_argument("--flags", default="-O2 -fopenmp", help="default: %(default)s")
    parser.add_argument("--eigen", type=Path, default="/usr/include/eigen3")
    arguments = parser.parse_args()
    flags = ["-std=c++20", "-I", CHECKOUT / "include", "-isystem", arguments.eigen]
    flags += shlex.split(arguments.flags)

    def seconds(compiler: str, words: list[object]) -> float:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            tutorial = (CHECKOUT / "docs/tutorial.md").read_text()
            Path("main.cpp").write_text(tutorial.split("```cpp")[1].split("```")[0])
            start = time.perf_counter()
            run(compiler, *flags, *words, "-c", "-o", "unit.o")
            return time.perf_counter() - start

    print_header(f"Seconds to compile with {arguments.flags}", ["file", *arguments.compilers])
    for name, words in CASES.items():
        print_row([name, *(seconds(compiler, words) for compiler in arguments.compilers)])


if __name__ == "__main__":
    main()
