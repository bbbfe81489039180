"""Starts the `condflow` command, which is compiled and lies beside this file."""

import os
import sys
from pathlib import Path


def main() -> None:
    os.execv(Path(__file__).with_name("condflow"), ["condflow", *sys.argv[1:]])


if __name__ == "__main__":
    main()
