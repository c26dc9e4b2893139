"""One supervised process."""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence

_PR_SET_PDEATHSIG = 1


def _die_with_parent(by: signal.Signals) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, by)


class Child:
    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        keep_open: Sequence[int] = (),
        if_orphaned: signal.Signals = signal.SIGTERM,
    ) -> None:
        self.name, self._if_orphaned = name, if_orphaned
        self._command, self._environment, self._keep_open = command, environment, keep_open
        self.start()

    def start(self) -> None:
        self.started_s = time.monotonic()
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self._keep_open,
            # Its own group: Ctrl-C reaches the launcher alone, which stops things in order.
            process_group=0,
            preexec_fn=lambda: _die_with_parent(self._if_orphaned),
        )

    def exit_status(self) -> int | None:
        return self._process.poll()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def finish(self, deadline_s: float) -> None:
        """Wait until the deadline, then end whatever is left of the group."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(max(0, deadline_s - time.monotonic()))
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
