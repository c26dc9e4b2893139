"""A folder into which another system drops files, and the replay of one."""

import logging
import os
import stat
import time
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

from jishindo.client import file_name
from jishindo.errors import InputError, Text
from jishindo.formats.reports import is_report
from jishindo.formats.times import JST
from jishindo.jobs.settings import SetupError
from jishindo_api.watch.items import MOST_BYTES, Item, now, read_file
from jishindo_api.watch.journal import FOLDER_NOTES, Journal
from jishindo_api.watch.sources import Source, Unreachable, unreadable

# A telegram shows whether it is whole. A table doesn't, so it must have been left alone for a while.
SETTLED_S = 2.0
# And for longer if it is broken, or stops within a line.
PATIENCE_S = 10.0
_DRAFTS = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock", "~")
_CLUTTER = ("thumbs.db", "desktop.ini", "lost+found", "$recycle.bin", "system volume information")
# In a replay, a table comes this long after its earthquake.
_TABLE_DELAY = timedelta(minutes=5)

log = logging.getLogger(__name__)


def _files(
    folder: Path, above: frozenset[Path] = frozenset()
) -> Iterator[tuple[Path, os.stat_result | OSError]]:
    """Each file's facts, or why there is no looking at a file or into a subfolder. Links are followed."""
    if (real := folder.resolve()) in above:
        return
    with os.scandir(folder) as listing:
        entries = sorted(listing, key=lambda each: each.name)
    for entry in entries:
        name = entry.name.lower()
        if name.startswith((".", "~$")) or name.endswith(_DRAFTS) or name in _CLUTTER:
            continue
        path = Path(entry.path)
        try:
            # On Windows, a listing's own sizes lag behind a file that is open.
            if stat.S_ISDIR((facts := path.stat()).st_mode):
                yield from _files(path, above | {real})
            elif stat.S_ISREG(facts.st_mode):
                yield path, facts
        except OSError as error:
            # What has just been moved away is no loss, but a link that leads nowhere may be.
            if not isinstance(error, FileNotFoundError) or os.path.lexists(path):
                yield path, error


def _name(path: Path, folder: Path) -> str:
    return "/".join(file_name(Path(part)) for part in path.relative_to(folder).parts)


def _content(path: Path, name: str) -> bytes:
    with path.open("rb") as stream:
        data = stream.read(MOST_BYTES + 1)
    if len(data) > MOST_BYTES:
        limit = MOST_BYTES >> 20
        raise InputError(f"it is over {limit} MiB.", f"{limit} MiBを超えています。").at(name)
    return data


def _ends_a_line(data: bytes) -> bool:
    is_workbook = data.startswith((b"PK", b"\xd0\xcf"))
    return is_workbook or data.rstrip(b"\0\x1a").endswith((b"\n", b"\r"))


class Folder(Source):
    def __init__(self, path: Path, journal: Journal, interval_s: float, once: bool) -> None:
        super().__init__(file_name(path.resolve()), journal, interval_s, once)
        self._path, self._kind = path, f"{FOLDER_NOTES}{path.resolve()!a}"
        self._was_mounted = os.path.ismount(path)
        # By name: the size and time of change at which each file was dealt with.
        self._done: dict[str, list[int]] = journal.notes(self._kind)
        self._restarts = journal.restarts
        self._changing: dict[str, tuple[list[int], float]] = {}
        self._first: dict[str, list[int]] | None = None
        self._unseen: list[Text] = []

    def doubts(self) -> list[Text]:
        return self._unseen[:3]

    def _list(self) -> dict[str, tuple[Path, os.stat_result]]:
        try:
            if self._was_mounted and not os.path.ismount(self._path):
                # What is left in its place is an empty folder, and would look like calm.
                raise OSError(0, "it is no longer mounted")
            found = [(_name(path, self._path), path, facts) for path, facts in _files(self._path)]
        except OSError as error:
            text = Text(f"the folder can't be read ({error.strerror}).", "フォルダーを読めません。")
            raise Unreachable(text.at(self.label)) from None
        unseen = [
            Text(f"it can't be looked into ({facts.strerror}).", "中を読めません。").at(
                f"{self.label}/{name}"
            )
            for name, _, facts in found
            if isinstance(facts, OSError)
        ]
        for text in set(unseen) - set(self._unseen):
            log.warning("%s", text.en)
        self._unseen = unseen
        return {name: (path, facts) for name, path, facts in found if not isinstance(facts, OSError)}

    def poll(self) -> bool:
        if self._restarts != self.journal.restarts:
            self._restarts, self._done, self._first = self.journal.restarts, {}, None
        paths = self._list()
        marks = {name: [facts.st_size, facts.st_mtime_ns] for name, (_, facts) in paths.items()}
        if self._first is None:
            self._first = marks
        self._changing = {
            name: known
            if (known := self._changing.get(name)) and known[0] == mark
            else (mark, time.monotonic())
            for name, mark in marks.items()
            if self._done.get(name) != mark
        }
        start, taken = time.monotonic(), 0
        # The newest first: it may lie among years of others.
        for name in sorted(self._changing, key=lambda name: -marks[name][1]):
            taken += self._look_at(name, paths[name][0], self._first.get(name) == marks[name])
            if time.monotonic() - start > SETTLED_S:
                break
        if taken:
            self.news.set()
        if self.once and self._unseen and not self._changing:
            raise Unreachable(self._unseen[0])
        return bool(self._changing)

    def _look_at(self, name: str, path: Path, was_there: bool) -> bool:
        mark, since_s = self._changing[name]
        still_s, changed = time.monotonic() - since_s, datetime.fromtimestamp(max(0, mark[1] / 1e9), JST)
        is_left = still_s > (SETTLED_S if now() - changed > timedelta(minutes=1) else PATIENCE_S)
        try:
            data = _content(path, name)
            if not (is_report(data) or is_left or (still_s > SETTLED_S and _ends_a_line(data))):
                return False
            # A copy keeps its original's time, so that tells of the arrival only where nothing else does.
            found = read_file(name, data, min(changed, now()) if was_there else now())
        except Exception as error:
            if not is_left:
                return False
            self.journal.warn(f"{self._kind} {name}", unreadable(name, error))
            if isinstance(error, OSError):
                # It is locked, or not yet ours to read, and may open without having changed.
                del self._changing[name]
                self._done |= {name: mark} if self.once else {}
                return False
            found = []
        else:
            self.journal.withdraw(f"{self._kind} {name}")
        with self.journal.at_once():
            self.take(found, was_there)
            self.journal.note(self._kind, name, mark)
        self._done[name] = self._changing.pop(name)[0]
        return bool(found)


class Replay(Source):
    """Gives a folder's reports as far apart as they were issued, or `speed` times as fast."""

    is_paced = True

    def __init__(self, path: Path, journal: Journal, speed: float) -> None:
        super().__init__(file_name(path.resolve()), journal, 0.05, once=True)
        found = []
        for each, _ in _files(path):
            try:
                found += read_file(name := _name(each, path), _content(each, name), now())
            except (InputError, OSError) as error:
                log.warning("Not used: %s", error)
        if not found:
            raise SetupError(f"{path} holds no report and no table to replay.")
        first = min((item.report.issued for item, _ in found if item.report), default=now())

        def due(item: Item) -> datetime:
            if item.report:
                return item.report.issued
            return ((item.table and item.table.time) or first) + _TABLE_DELAY

        timed = [(replace(item, arrived=due(item)), content) for item, content in found]
        self._left = sorted(timed, key=lambda each: each[0].arrived)
        self._first, self._speed = self._left[0][0].arrived, speed
        self._start_s: float | None = None

    def _wait_s(self) -> float:
        self._start_s = self._start_s or time.monotonic()
        due_s = (self._left[0][0].arrived - self._first).total_seconds() / self._speed
        return self._start_s + due_s - time.monotonic()

    def poll(self) -> bool:
        played = []
        while self._left and self._wait_s() <= 0:
            played.append(self._left.pop(0))
        if played:
            self.take(played, was_there=False)
            self.news.set()
            then = f"; the next comes in {self._wait_s():.0f} s" if self._left else ""
            log.info("Played %s%s", played[-1][0].name, then)
        return bool(self._left)
