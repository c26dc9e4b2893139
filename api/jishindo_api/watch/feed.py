"""A feed as a source. Each link is noted before it is followed, so none is lost when it leaves the feed."""

import time
from dataclasses import asdict, dataclass, field
from datetime import datetime

import httpx

from jishindo.errors import Text
from jishindo.formats.times import JST
from jishindo_api.watch.fetching import Fetched, fetch, http_client, is_on_host, shown
from jishindo_api.watch.items import now, read_telegrams
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.listings import Listing, read_listing
from jishindo_api.watch.sources import Source, Unreachable, pause_s, unreadable

# The short feed holds at least this much.
_HELD_S = 600
# JMA's long feed holds days, and is made once an hour.
_SHORT, _LONG = "eqvol.xml", "eqvol_l.xml"
_CATCH_UP_EVERY_S, _CATCH_UP_FOR_S = 900, 3 * 3600
# A link can be listed before its file is there, and a broken file may have been cut short on its way.
_MISSING_TRIES, _BROKEN_TRIES, _ONCE_TRIES = 12, 3, 3
# A failing server is tried for about a day.
_MOST_TRIES = 700
_BATCH_S = 2.0
_FRESH_S = 3600


@dataclass
class _Place:
    """Where the watcher stands in the feed."""

    conditions: dict[str, str] = field(default_factory=dict)
    read_s: float = 0
    newest_s: float = 0
    stale_s: float = 0
    # From when to when it may have missed reports that the long feed still holds.
    gap_s: list[float] = field(default_factory=list)


@dataclass
class _Wanted:
    time_s: float
    level: int
    was_there: bool
    tries: int = 0
    due_s: float = 0


def _clock(seconds: float) -> str:
    return f"{datetime.fromtimestamp(seconds, JST):%Y-%m-%d %H:%M}"


class Feed(Source):
    def __init__(
        self, url: httpx.URL, journal: Journal, interval_s: float, once: bool, lowest_level: int
    ) -> None:
        super().__init__(shown(url), journal, interval_s, once)
        self._url, self._lowest_level, self._http = url, lowest_level, http_client(url)
        # With a lower class, more of the same list is wanted.
        self._key, self._kind = f"{self.label} {lowest_level}", f"link {self.label}"
        self._place = _Place(**journal.notes("feed").get(self._key, {}))
        # A link that has been dealt with has the note null.
        links = journal.notes(self._kind)
        self._known = set(links)
        self._wanted = {href: _Wanted(**each | {"due_s": 0}) for href, each in links.items() if each}
        self._failures: dict[str, list[Unreachable]] = {}
        self._listed_s: float | None = None
        self._caught_up_s = 0.0

    def doubts(self) -> list[Text]:
        place = self._place
        if place.newest_s and time.time() - place.newest_s > place.stale_s:
            since = _clock(place.newest_s)
            text = Text(f"it has had nothing new since {since} JST.", f"{since} から更新されていません。")
            return [text.at(self.label)]
        return [each[-1].text for each in list(self._failures.values()) if len(each) > 1][:3]

    def rest_s(self) -> float:
        return max(0, (self._listed_s or 0) + self.interval_s - time.monotonic())

    def poll(self) -> bool:
        start = time.monotonic()
        if self._listed_s is None or (not self.once and not self.rest_s()):
            self._list()
            self._listed_s = start
        if self._place.gap_s and time.time() - self._caught_up_s > _CATCH_UP_EVERY_S:
            self._catch_up()
        start, taken = time.monotonic(), 0
        try:
            for href in sorted(self._due(), key=self._priority):
                taken += self._follow(href)
                if time.monotonic() - start > _BATCH_S:
                    break
        finally:
            if taken:
                self.news.set()
        if not self.once:
            return any(each.due_s < time.time() + self.interval_s for each in self._wanted.values())
        if any(len(self._failures.get(href, ())) < _ONCE_TRIES for href in self._wanted):
            return True
        for *_, failure in self._failures.values():
            if not _is_refusal(failure):
                raise failure
        return False

    def _due(self) -> list[str]:
        due = (href for href, each in self._wanted.items() if each.due_s <= time.time())
        return [href for href in due if not self.once or len(self._failures.get(href, ())) < _ONCE_TRIES]

    def _priority(self, href: str) -> tuple[object, ...]:
        wanted = self._wanted[href]
        is_old = self._place.newest_s - wanted.time_s > _FRESH_S
        return wanted.was_there and is_old, wanted.tries, -wanted.level, -wanted.time_s

    def _listing(self, fetched: Fetched) -> Listing:
        try:
            return read_listing(fetched.content or b"", self._lowest_level)
        except ValueError as error:
            text = Text(
                f"this is not JMA's Atom feed or list.json, or it is cut short ({error}).",
                "気象庁の Atom フィードでも list.json でもないか、途中で切れています。",
            )
            raise Unreachable(text.at(self.label)) from None

    def _list(self) -> None:
        before, fetched = self._place, fetch(self._http, self._url, self._place.conditions)
        if fetched.content is None:
            before.read_s = time.time()
            return
        listing = self._listing(fetched)
        asked = {"If-None-Match": "ETag", "If-Modified-Since": "Last-Modified"}
        conditions = {
            name: fetched.headers[given] for name, given in asked.items() if given in fetched.headers
        }
        # A list with no time in it goes stale like any other.
        newest_s = max(listing.times_s, default=before.newest_s or time.time())
        oldest_s = min(listing.times_s, default=0)
        place = _Place(conditions, time.time(), newest_s, listing.stale_s, before.gap_s)
        self._want(listing, fetched.url, was_there=self._listed_s is None)
        if before.newest_s and oldest_s > before.newest_s and time.time() - before.read_s > _HELD_S:
            start, end = _clock(before.newest_s), _clock(oldest_s)
            text = Text(
                f"the watcher was away for longer than the feed holds. Reports from {start} to {end} JST may be missing.",
                f"監視が途切れていたため、{start} から {end} までの地震情報が抜けているおそれがあります。",
            )
            self.journal.warn(f"gap {self.label}", text.at(self.label))
            if self._url.path.endswith(_SHORT):
                place.gap_s = [min([before.newest_s, *before.gap_s]), oldest_s]
        # Last, so that a crash before it has the list read again.
        self._save(place)

    def _save(self, place: _Place) -> None:
        self.journal.note("feed", self._key, asdict(place))
        self._place = place

    def _catch_up(self) -> None:
        self._caught_up_s, (start_s, end_s) = time.time(), self._place.gap_s
        try:
            listing = self._listing(fetched := fetch(self._http, self._url.join(_LONG)))
        except Unreachable:
            times_s = []
        else:
            missed = [link for link in listing.links if link.time_s >= start_s]
            self._want(listing._replace(links=missed), fetched.url, was_there=True)
            times_s = listing.times_s
        if times_s and min(times_s) <= start_s and max(times_s) >= end_s:
            self.journal.withdraw(f"gap {self.label}")
        elif time.time() - end_s < _CATCH_UP_FOR_S:
            return
        self._place.gap_s = []
        self._save(self._place)

    def _want(self, listing: Listing, base: httpx.URL, was_there: bool) -> None:
        new: dict[str, _Wanted | None] = {}
        for link in listing.links:
            try:
                url = base.join(link.href)
            except (httpx.InvalidURL, ValueError):
                url = None
            if (href := str(url or ascii(link.href))) in self._known:
                continue
            if url and is_on_host(url, self._url):
                new[href] = _Wanted(link.time_s, link.level, was_there)
            else:
                new[href] = None
                text = Text(
                    "it links to a report on another host, which is not fetched.",
                    "別のホストへのリンクがあり、その地震情報は取得していません。",
                )
                self.journal.warn(f"elsewhere {self.label}", text.at(self.label))
        with self.journal.at_once():
            for href, wanted in new.items():
                self.journal.note(self._kind, href, wanted and asdict(wanted))
        self._known.update(new)
        self._wanted |= {href: wanted for href, wanted in new.items() if wanted}

    def _follow(self, href: str) -> bool:
        wanted, url = self._wanted[href], httpx.URL(href)
        name = url.path.rpartition("/")[2]
        arrived = datetime.fromtimestamp(wanted.time_s, JST) if wanted.was_there else now()
        try:
            content = fetch(self._http, url).content or b""
        except Unreachable as failure:
            self._failed(href, failure, _MISSING_TRIES if _is_refusal(failure) else _MOST_TRIES)
            if failure.wait_s or failure.status == 429:
                raise
            return False
        try:
            found = read_telegrams(name, content, arrived)
        except Exception as error:
            self._failed(href, Unreachable(unreadable(name, error), status=422), _BROKEN_TRIES)
            return False
        with self.journal.at_once():
            self.take(found, wanted.was_there)
            self.journal.withdraw(href)
            self._close(href)
        return bool(found)

    def _failed(self, href: str, failure: Unreachable, most_tries: int) -> None:
        wanted = self._wanted[href]
        wanted.tries += 1
        self._failures[href] = [*self._failures.get(href, [])[-_ONCE_TRIES:], failure]
        wanted.due_s = time.time() + pause_s(len(self._failures[href]) if self.once else wanted.tries, 0.5)
        if wanted.tries >= _BROKEN_TRIES:
            self.journal.warn(href, failure.text)
        if wanted.tries >= most_tries:
            self._close(href)
        else:
            self.journal.note(self._kind, href, asdict(wanted))

    def _close(self, href: str) -> None:
        self.journal.note(self._kind, href, None)
        del self._wanted[href]
        self._failures.pop(href, None)


def _is_refusal(failure: Unreachable) -> bool:
    """The server answered, and it is that one file which is wrong."""
    return failure.status is not None and failure.status < 500 and failure.status not in (408, 429)
