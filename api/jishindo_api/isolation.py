"""
Reads users' files in child processes with limits on memory and time, so that no file can bring the API down.

A child stays for the next call, which then costs a millisecond and not the libraries' start.
"""

import contextlib
import io
import os
import pickle
import resource
import signal
import subprocess
import sys
import threading
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

from jishindo.errors import InputError

T = TypeVar("T")
_MOST_BYTES = 2 << 30
# A child that has grown to this is replaced, to give the memory back.
_SWOLLEN_BYTES = 500 << 20
_ENVIRONMENT = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMBA")} | {
    "POLARS_MAX_THREADS": "2",
    # Address space that is held but unused would count against the limit.
    "_RJEM_MALLOC_CONF": "narenas:1,retain:false",
}


class Busy(Exception):
    """No child came free in time."""


class TooHeavy(InputError):
    """The reading ran out of time or memory, or crashed."""


class Lane:
    """Two children. A token uses one at a time, so that it can't keep the others waiting."""

    def __init__(self, limit_s: int) -> None:
        self._limit_s = limit_s
        self._free = threading.Semaphore(2)
        self._turns: dict[str, threading.Semaphore] = defaultdict(threading.Semaphore)
        self._idle: list[subprocess.Popen[bytes]] = []

    @contextlib.contextmanager
    def _child(self, owner: str, patience_s: float) -> Iterator[subprocess.Popen[bytes]]:
        with contextlib.ExitStack() as held:
            # Without tokens there is nobody else to leave one for.
            for gate in (self._turns[owner], self._free) if owner else (self._free,):
                if not gate.acquire(timeout=patience_s):
                    raise Busy
                held.callback(gate.release)
            try:
                child = self._idle.pop()
            except IndexError:
                child = None
            if child is None or child.poll() is not None:
                command = [sys.executable, "-P", "-m", __name__]
                child = subprocess.Popen(
                    command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | _ENVIRONMENT
                )
            try:
                yield child
            finally:
                if child.poll() is None:
                    self._idle.append(child)

    def call(self, owner: str, patience_s: float, function: Callable[..., T], *arguments: Any) -> T:
        """`function(*arguments)`, which must be one that pickle can name. Its InputError is raised here."""
        with self._child(owner, patience_s) as child:
            assert child.stdin and child.stdout
            try:
                pickle.dump((self._limit_s, function, arguments), child.stdin)
                child.stdin.flush()
                kind, value, goes_on = pickle.load(child.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                kind, value, goes_on = "died", None, False
            if not goes_on:
                child.kill()
                child.communicate()
        if kind == "value":
            return cast(T, value)
        if kind == "refusal":
            raise InputError(*value)
        if kind == "error":
            raise value
        if child.returncode == -signal.SIGALRM:
            raise TooHeavy(
                f"Reading the file took more than {self._limit_s} s. Split it, or save it again as plain CSV.",
                f"ファイルの読み込みが{self._limit_s}秒で終わりませんでした。分割するか、CSVで保存し直してください。",
            )
        raise TooHeavy(
            f"The file can't be read in {_MOST_BYTES >> 30} GiB of memory. Split it, or save it again as plain CSV.",
            f"ファイルを{_MOST_BYTES >> 30} GiBのメモリで読み込めません。分割するか、CSVで保存し直してください。",
        )


# For what a submission or a page waits on, and for what is slow by nature.
QUICK, SLOW = Lane(60), Lane(900)


def _answer(function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[str, Any]:
    try:
        return "value", function(*arguments)
    except InputError as error:
        return "refusal", tuple(error.text)
    except MemoryError:
        return "died", None
    except BaseException as error:
        # An OSError keeps its number, which tells a full disk. A library's own may not survive pickling.
        plain = OSError(error.errno, str(error)) if isinstance(error, OSError) else None
        return "error", plain or RuntimeError(traceback.format_exc())


def _serve() -> None:
    # What a library prints must not get among the answers.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A lower limit that the operator has set stands.
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_BYTES, _MOST_BYTES))
    # If the machine runs out first, this is the process to end.
    with contextlib.suppress(OSError):
        Path("/proc/self/oom_score_adj").write_text("1000", "ascii")
    while (questions := cast(io.BufferedReader, sys.stdin.buffer)).peek(1):
        limit_s, function, arguments = pickle.load(questions)
        # With no handler it ends the process, even inside compiled code.
        signal.alarm(limit_s)
        kind, value = _answer(function, arguments)
        signal.alarm(0)
        # Not getrusage, whose peak starts at the parent's size.
        pages = int(Path("/proc/self/statm").read_bytes().split()[1])
        is_lean = pages * resource.getpagesize() < _SWOLLEN_BYTES
        pickle.dump((kind, value, is_lean and kind != "died"), answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
