"""Signals, full disks, and input without end."""

import contextlib
import resource
import signal
import unittest
from collections.abc import Callable

from command import QUICK, SANITIZED, CommandTest


def limit(kind: int, size: int) -> Callable[[], None]:
    return lambda: resource.setrlimit(kind, (size, size))


class Accidents(CommandTest):
    def test_a_signal_saves_the_best_model_so_far(self) -> None:
        for number, status in ((signal.SIGINT, 0), (signal.SIGTERM, 143)):
            process = self.start_long_fit()
            process.send_signal(number)
            self.assertIn("saved the best model so far", self.finish(process, status).stderr)
            self.assertIn("it was interrupted", self.call("info model").stdout)
            (self.folder / "model").unlink()

    def test_a_kill_leaves_the_old_model_and_a_checkpoint(self) -> None:
        self.fit()
        old = self.bytes_of("model")
        process = self.start_long_fit()
        process.kill()
        self.finish(process, -signal.SIGKILL)
        self.assertEqual(self.bytes_of("model"), old)
        self.fit("ring.csv --from model.checkpoint")
        self.assertNotEqual(self.bytes_of("model"), old)
        self.assertNotIn("model.checkpoint", self.files())

    def test_a_full_disk_leaves_the_old_file_whole(self) -> None:
        self.fit()
        before = (self.bytes_of("model"), self.files())
        line = f"fit table.csv --params a {QUICK} --checkpoint-seconds 0 -o model"
        result = self.finish(self.start(line, setup=limit(resource.RLIMIT_FSIZE, 1000)), 1)
        self.assertIn("cannot write model", result.stderr)
        self.assertEqual((self.bytes_of("model"), self.files()), before)

    @unittest.skipIf(SANITIZED, "the address sanitizer cannot run under a memory cap")
    def test_endless_input_is_refused_under_a_memory_cap(self) -> None:
        for piece, message in {
            "1": "longer than the limit",
            "\0": "not a text table",
            "\n": "lines without data",
            "1," * 10_000 + "1\n": "limit of 10000 columns",
            "1," * 99 + "1\n": "does not fit in memory",
        }.items():
            with self.subTest(message):
                process = self.start(
                    "fit - --params a -o model", setup=limit(resource.RLIMIT_AS, 150 << 20)
                )
                assert process.stdin is not None
                with contextlib.suppress(BrokenPipeError):
                    while True:
                        process.stdin.write(piece * (1 + 65536 // len(piece)))
                self.assertIn(message, self.finish(process, 1).stderr)
