"""Starts the `condflow` command, which is compiled and lies beside this file."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    # Python ignores it, and the command would inherit that: `condflow ... | head` must end quietly.
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    os.execv(Path(__file__).with_name("condflow"), ["condflow", *sys.argv[1:]])


if __name__ == "__main__":
    main()
