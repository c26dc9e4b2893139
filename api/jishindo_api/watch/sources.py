"""What every source does, and the thread that keeps asking one."""

import logging
import threading
import time
from collections.abc import Iterable
from dataclasses import replace
from datetime import timedelta

from jishindo.errors import InputError, Text
from jishindo_api.watch.items import Item, now
from jishindo_api.watch.journal import Journal

_BACKLOG = timedelta(hours=6)
_LONGEST_PAUSE_S = 120
_OVERDUE_S = 120
_ONCE_TRIES = 4

log = logging.getLogger(__name__)


class Unreachable(Exception):
    """For now. `wait_s` is how long the other side asked to be left alone."""

    def __init__(self, text: Text, wait_s: float = 0, status: int | None = None) -> None:
        super().__init__(text.en)
        self.text, self.wait_s, self.status = text, wait_s, status


def pause_s(failures: int, shortest_s: float = 1) -> float:
    return max(shortest_s, min(_LONGEST_PAUSE_S, shortest_s * 2.0 ** min(failures - 1, 20)))


def unreadable(name: str, error: Exception) -> Text:
    """Whatever a reader raises, one file must not stop the watch."""
    if isinstance(error, InputError):
        return Text(f"Not used: {error.text.en}", f"使えないファイルがあります。{error.text.ja}")
    if isinstance(error, OSError):
        return Text(f"it can't be opened ({error.strerror}).", "ファイルを開けません。").at(name)
    log.error("reading %s failed", name, exc_info=error)
    kind = type(error).__name__
    return Text(f"it could not be read ({kind}).", f"読み込めませんでした（{kind}）。").at(name)


class Source:
    # Whether its items are to be mapped as they come, even by a watcher that ends.
    is_paced = False

    def __init__(self, label: str, journal: Journal, interval_s: float, once: bool) -> None:
        self.label, self.journal, self.interval_s, self.once = label, journal, interval_s, once
        # Set when there are new items. A poll's come together, so that a superseded one gets no job.
        self.news = threading.Event()

    def poll(self) -> bool:
        """Put what is new in the journal. Returns whether something is still to come. Raises Unreachable."""
        raise NotImplementedError

    def rest_s(self) -> float:
        """Until the next poll, when nothing is still to come."""
        return self.interval_s

    def doubts(self) -> list[Text]:
        """Why reports may be missing, although the last poll went well."""
        return []

    def take(self, found: Iterable[tuple[Item, bytes]], was_there: bool) -> None:
        """`was_there` when the watcher started."""

        def marked(item: Item) -> Item:
            age = now() - (item.report.issued if item.report else item.arrived)
            return replace(item, is_backlog=was_there and not self.once and age > _BACKLOG)

        self.journal.add((marked(item), content) for item, content in found)


class Poller(threading.Thread):
    """A thread for each source, so that one which hangs holds up no other."""

    def __init__(self, source: Source, stop: threading.Event) -> None:
        super().__init__(daemon=True)
        self.source, self._halt = source, stop
        self.failure: Text | None = None
        self._failures = 0
        self._due_s = time.monotonic()

    def faults(self) -> list[Text]:
        if self.failure and self._failures > 1:
            return [self.failure]
        if time.monotonic() - self._due_s > _OVERDUE_S:
            return [Text("it does not answer.", "応答がありません。").at(self.source.label)]
        return self.source.doubts()

    def _poll(self) -> float | None:
        """How long to wait before the next. None if there is none."""
        source = self.source
        try:
            has_more = source.poll()
        except Exception as error:
            if self._halt.is_set():
                return None
            if not isinstance(error, Unreachable):
                error = Unreachable(unreadable(source.label, error))
            log.warning("%s", error)
            self.failure, self._failures = error.text, self._failures + 1
            if source.once and (self._failures >= _ONCE_TRIES or error.wait_s > _LONGEST_PAUSE_S):
                return None
            return max(error.wait_s, pause_s(self._failures, 0.5 if source.once else source.interval_s))
        if self.failure:
            log.info("%s answers again", source.label)
        self.failure, self._failures = None, 0
        if has_more:
            return min(0.2, source.interval_s)
        return None if source.once else source.rest_s()

    def run(self) -> None:
        while (wait_s := self._poll()) is not None:
            self._due_s = time.monotonic() + wait_s
            if self._halt.wait(wait_s):
                return
