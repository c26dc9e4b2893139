"""Short messages in Japanese to Slack or Teams. The address is a secret, and goes in no log."""

import logging
import re
import threading
import time
from collections.abc import Callable, Collection, Iterable
from typing import Any, NamedTuple

import httpx

from jishindo.errors import Text
from jishindo.formats.reports import KINDS, Area
from jishindo_api.watch.fetching import http_client, retry_after_s
from jishindo_api.watch.following import Followed
from jishindo_api.watch.items import level
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.mapping import Order
from jishindo_api.watch.sources import pause_s

# A message waits this long for its map, and then goes without.
PATIENCE_S = 15.0
_MOST_TRIES = 30
_TEAMS = (".logic.azure.com", ".powerplatform.com", ".webhook.office.com")
# What Slack or Teams would take for markup, a mention or a link is given in its full-width form.
_PLAIN = {ord(mark): ord(mark) + 0xFEE0 for mark in "<>&*_~`[]@#\\|/"}
_MANY_RESIDENTS = 10_000

log = logging.getLogger(__name__)


class Picture(NamedTuple):
    """As much of an earthquake as warrants a new message when it changes."""

    level: int
    # Of the set prefectures, those that have reached the set class.
    reached: list[str]
    withdrawn: int
    has_stations: bool
    residents: int

    def differs_much_from(self, told: "Picture") -> bool:
        fewer, more = sorted((self.residents, told.residents))
        return (
            self.level != told.level
            or self.withdrawn > told.withdrawn
            or self.has_stations > told.has_stations
            or bool({*self.reached} - {*told.reached})
            or more - fewer >= max(fewer, _MANY_RESIDENTS)
        )


def _plain(text: str) -> str:
    return re.sub(r"\.(?=[A-Za-z])", "．", " ".join(text.split()).translate(_PLAIN))[:300]


def _lines(earthquake: Followed, areas: list[Area], headline: str | None, is_update: bool) -> list[str]:
    time, source = earthquake.time or earthquake.arrived, earthquake.source
    when = f"{time.month}月{time.day}日 {time:%H:%M}{'ごろ' if earthquake.time else 'に届いた表'}"
    if earthquake.is_cancelled:
        return [f"【取消】{when}の地震情報は、気象庁が取り消しました。"]
    size = "M8超" if source.is_great else None if source.magnitude is None else f"M{source.magnitude:.1f}"
    strongest = sorted(areas, key=lambda area: -level(area.intensity_class))
    named = "、".join(f"{area.name} 震度{area.intensity_class}" for area in strongest[:5])
    words = (when, source.name, size, f"最大震度{earthquake.max_class}")
    return [
        ("【続報】" if is_update else "【地震】") + " ".join(filter(None, words)),
        named + "ほか" * (len(areas) > 5),
        *(f"「{KINDS[each.kind].ja}」は取り消されました。" for each in earthquake.withdrawals),
        headline or "地図はまだできていません。",
        "震度は気象庁の発表などによります。そのほかは推定です。"
        if earthquake.reported
        else "届いた表にもとづく推定です。",
    ]


def payload(host: str, lines: list[str], link: str | None) -> dict[str, Any]:
    if not host.endswith(_TEAMS):
        return {"text": "\n".join([*lines, *filter(None, [link])])}
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "TextBlock", "text": line, "wrap": True} for line in lines],
        "actions": [{"type": "Action.OpenUrl", "title": "地図を開く", "url": link}] if link else [],
    }
    attachment = {
        "contentType": "application/vnd.microsoft.card.adaptive",
        "contentUrl": None,
        "content": card,
    }
    return {"type": "message", "attachments": [attachment]}


class Webhook:
    """A message waits in the journal until it is delivered, by a thread of its own."""

    def __init__(
        self,
        url: httpx.URL,
        journal: Journal,
        lowest_level: int,
        prefectures: Collection[str],
        pages_url: str,
        is_replay: bool,
    ) -> None:
        self._url, self._journal, self._http = url, journal, http_client(url)
        self._lowest_level, self._prefectures = lowest_level, prefectures
        self._pages_url, self._is_replay = pages_url.rstrip("/"), is_replay
        # By signature: since when an earthquake has waited for its map.
        self._waiting: dict[str, float] = {}
        self.failures = 0

    @property
    def is_waiting(self) -> bool:
        return bool(self._waiting)

    @property
    def is_idle(self) -> bool:
        return not self._waiting and not self._journal.notes("outbox")

    def consider(
        self, earthquakes: Iterable[Followed], last_order: Callable[[Followed], Order | None]
    ) -> None:
        told, waited, self._waiting = self._journal.notes("message"), self._waiting, {}
        for earthquake in sorted(earthquakes, key=lambda each: each.priority):
            if earthquake.is_backlog or (earthquake.drill and not self._is_replay):
                continue
            earlier = (told[each.sha256] for each in earthquake.items if each.sha256 in told)
            before = Picture(*last[1]) if (last := max(earlier, default=None)) else None
            areas = [
                area
                for area in earthquake.prefectures
                if not self._prefectures or area.name in self._prefectures
            ]
            reached = [area for area in areas if level(area.intensity_class) >= self._lowest_level]
            # A table that can't be placed is taken to be the office's own.
            is_placed = self._prefectures and earthquake.prefectures
            classes = [area.intensity_class for area in areas] if is_placed else [earthquake.max_class]
            highest = max(map(level, classes), default=-1)
            if not before and highest < self._lowest_level:
                continue
            signature, order = earthquake.signature, last_order(earthquake)
            is_current = order and order.signature == signature
            if not (order and is_current and order.status in ("done", "failed")):
                since_s = waited.get(signature, time.monotonic())
                if time.monotonic() - since_s < PATIENCE_S:
                    self._waiting[signature] = since_s
                    continue
            summary = (order and is_current and order.summary) or {}
            picture = Picture(
                highest,
                [area.name for area in reached if self._prefectures],
                len(earthquake.withdrawals),
                summary.get("has_stations", bool(before and before.has_stations)),
                summary.get("residents", before.residents if before else 0),
            )
            if not before or picture.differs_much_from(before):
                lines = _lines(earthquake, reached or areas, summary.get("headline"), before is not None)
                self._queue(earthquake, picture, lines, order.earthquake_id if order else None)

    def _queue(self, earthquake: Followed, picture: Picture, lines: list[str], page: str | None) -> None:
        lines = [_plain(line.removeprefix("【訓練】")) for line in lines if line]
        if self._is_replay:
            lines[0] = f"【訓練】{lines[0]}"
        link = f"{self._pages_url}/ui/earthquakes/{page}" if page else None
        with self._journal.at_once():
            self._journal.note("outbox", f"{time.time()} {earthquake.signature}", [lines, link])
            for sha256 in earthquake.anchors:
                self._journal.note("message", sha256, [time.time(), picture])

    def _post(self, lines: list[str], link: str | None) -> tuple[str, float] | None:
        """Why it failed, and how long the other side asks us to wait."""
        try:
            with self._http.stream("POST", self._url, json=payload(self._url.host, lines, link)) as response:
                if response.is_success:
                    return None
                return f"HTTP {response.status_code}", retry_after_s(response.headers)
        except httpx.HTTPError as error:
            # Its own words may hold the address.
            return type(error).__name__, 0

    def _give_up(self, key: str, first_line: str) -> None:
        """With a warning that the next message's success doesn't withdraw."""
        text = Text(
            f"A message to the webhook was given up: {first_line}",
            f"チャットに届かなかった通知があります。{first_line}",
        )
        with self._journal.at_once():
            self._journal.warn("lost message", text)
            self._journal.drop("outbox", key)

    def deliver(self, stop: threading.Event) -> None:
        while not stop.wait(0.1):
            for key, (lines, link) in self._journal.notes("outbox").items():
                if failure := self._post(lines, link):
                    self.failures += 1
                    text = Text(
                        f"A message to the webhook was not delivered ({failure[0]}).",
                        f"チャットへの通知を送れませんでした（{failure[0]}）。",
                    )
                    self._journal.warn("webhook", text)
                    if self.failures % _MOST_TRIES == 0:
                        self._give_up(key, lines[0])
                    stop.wait(max(failure[1], pause_s(self.failures, 0.5)))
                    break
                log.info("Sent to the webhook: %s", lines[0])
                self.failures = 0
                self._journal.drop("outbox", key)
                self._journal.withdraw("webhook")
