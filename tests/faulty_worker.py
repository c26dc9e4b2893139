"""A real worker, whose wave-simulation parts misbehave for certain seeds, and note each start in a file."""

import os
import signal
import sys
import time
from pathlib import Path

KILLS_ITS_PROCESS, KILLS_ITS_WORKER, EATS_MEMORY, NEVER_LOOKS_UP, WAITS = range(9001, 9006)
# Part 1 of a job with the seed WAITS waits while this file is in the notes' folder.
GATE = "gate"


def misbehave(notes):
    from jishindo.processes.wave_simulation import steps

    honest = steps.part

    def part(inputs, context, plan, index):
        with (notes / f"{inputs.seed}.starts").open("a") as starts:
            starts.write(f"{index} {os.getpid()}\n")
        if inputs.seed == KILLS_ITS_WORKER:
            time.sleep(0.3)
            os.kill(os.getppid(), signal.SIGKILL)
        if inputs.seed in (KILLS_ITS_PROCESS, KILLS_ITS_WORKER):
            os.kill(os.getpid(), signal.SIGKILL)
        if inputs.seed == EATS_MEMORY:
            bytearray(1 << 60)
        while inputs.seed == NEVER_LOOKS_UP or (
            inputs.seed == WAITS and index == 1 and (notes / GATE).exists()
        ):
            time.sleep(0.05)
        honest(inputs, context, plan, index)

    # Small parts keep the tests quick.
    steps.part, steps._waves_a_part = part, lambda *_: 10


def command(concurrency=2):
    return [sys.executable, __file__, concurrency, "bulk"]


def starts(notes, seed):
    """The part and the process id of each start so far."""
    path = notes / f"{seed}.starts"
    return [tuple(map(int, line.split())) for line in path.read_text().splitlines()] if path.exists() else []


if __name__ == "__main__":
    # Here, as importing it sets the thread counts.
    from jishindo_worker.__main__ import main

    misbehave(Path(os.environ["NOTES"]))
    sys.exit(main())
