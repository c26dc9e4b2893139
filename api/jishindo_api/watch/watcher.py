"""The watcher's loop. Sources fill the journal from their own threads, whether or not the service answers."""

import contextlib
import logging
import threading
import time
from collections.abc import Sequence

from jishindo.client import ServiceError
from jishindo.errors import Text
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.mapping import Mapper
from jishindo_api.watch.service import Service
from jishindo_api.watch.sources import Poller, Source, pause_s
from jishindo_api.watch.webhook import Webhook

_BEAT_S = 10.0
_LONGEST_PAUSE_S = 10.0
_TIDY_S = 3600
# A watcher that ends by itself gives up after this many failures in a row, or this long with no job ending.
_ONCE_TRIES = 5
ONCE_PATIENCE_S = 600.0

log = logging.getLogger(__name__)


class Watcher:
    """Without a `name` it ends when its sources have no more, and the service is told nothing of its health."""

    def __init__(
        self,
        name: str | None,
        sources: Sequence[Source],
        service: Service,
        journal: Journal,
        mapper: Mapper,
        webhook: Webhook | None,
    ) -> None:
        self._name, self._service, self._journal = name, service, journal
        self._mapper, self._webhook = mapper, webhook
        self._stop = threading.Event()
        self._pollers = [Poller(source, self._stop) for source in sources]
        self._news = threading.Event()
        for source in sources:
            source.news = self._news
        self._has_met = False
        self._error: ServiceError | None = None
        self._failures, self._retry_s = 0, 0.0
        self._told: object = None
        self._met_s = self._told_s = self._tidy_s = 0.0

    def run(self) -> None:
        """Raises ServiceError, with the cause, if something was left undone."""
        threads: list[threading.Thread] = [*self._pollers]
        if self._webhook:
            threads.append(threading.Thread(target=self._webhook.deliver, args=(self._stop,), daemon=True))
        earlier = self._journal.warnings()
        for thread in threads:
            thread.start()
        try:
            self._loop()
        finally:
            self._stop.set()
            if self._name and self._has_met:
                with contextlib.suppress(ServiceError):
                    self._service.beat(self._name, (), self._journal.warnings(), stopping=True)
            for thread in threads:
                thread.join(0.5)
        for text in self._journal.warnings():
            if text in earlier:
                log.warning("From an earlier run: %s", text.en)
        log.info("%s", self._mapper.tally())
        if failure := next(filter(None, (each.failure for each in self._pollers)), None):
            raise ServiceError(failure.en, {"detail_ja": failure.ja})
        if self._mapper.failures:
            raise ServiceError(f"{self._mapper.failures} of the maps could not be made.")

    def _loop(self) -> None:
        self._news.set()
        last_news_s = time.monotonic()
        while True:
            # A replay is mapped as it plays. Otherwise what is there is taken whole, so the strongest goes first.
            are_polling = any(each.is_alive() for each in self._pollers)
            if not self._name and any(each.is_alive() and not each.source.is_paced for each in self._pollers):
                time.sleep(0.05)
                continue
            if has_news := self._news.is_set():
                self._news.clear()
                self._mapper.regroup()
            ended = self._mapper.ended
            self._talk()
            has_news |= ended != self._mapper.ended
            if self._webhook and (has_news or self._webhook.is_waiting):
                self._webhook.consider(self._mapper.earthquakes, self._mapper.last_order)
            if has_news or are_polling:
                last_news_s = time.monotonic()
            if not self._name and self._is_over(are_polling, time.monotonic() - last_news_s):
                return
            self._news.wait(0.1 if self._mapper.is_idle else 0.05)

    def _is_over(self, are_polling: bool, quiet_s: float) -> bool:
        if self._error and (self._failures >= _ONCE_TRIES or self._error.problem.get("status") == 401):
            raise self._error
        if self._webhook and self._webhook.failures >= _ONCE_TRIES:
            raise ServiceError("The webhook does not take the message.")
        if quiet_s > ONCE_PATIENCE_S:
            raise ServiceError(f"No job has ended for {quiet_s:.0f} s. Is a worker running?")
        is_told = self._webhook is None or self._webhook.is_idle
        return not are_polling and self._has_met and self._mapper.is_idle and is_told

    def _talk(self) -> None:
        try:
            if time.monotonic() >= self._retry_s:
                # Another service can take the address between two requests.
                if not self._has_met or self._error or time.monotonic() - self._met_s > _BEAT_S:
                    self._mapper.meet()
                    self._has_met, self._met_s = True, time.monotonic()
                self._mapper.step()
                if time.monotonic() >= self._tidy_s:
                    self._tidy_s = time.monotonic() + _TIDY_S
                    self._mapper.tidy()
                if self._error:
                    log.info("The service answers again")
                self._error, self._failures = None, 0
        except ServiceError as error:
            if str(error) != str(self._error):
                log.warning("%s", error)
            self._error, self._failures = error, self._failures + 1
            is_full = error.problem.get("status") == 429
            wait_s = _LONGEST_PAUSE_S if is_full else min(_LONGEST_PAUSE_S, pause_s(self._failures, 0.25))
            self._retry_s = time.monotonic() + wait_s
        if self._name and self._has_met:
            self._beat(self._name)

    def _beat(self, name: str) -> None:
        faults = [fault for each in self._pollers for fault in each.faults()] + self._mapper.faults()
        if self._error and self._failures > 1:
            why = self._error.problem.get("detail_ja", "")
            faults.append(
                Text(f"The service takes no map. {self._error}", f"地図の作成を依頼できません。{why}")
            )
        health = faults, self._journal.warnings()
        # From this loop, so that the beats stop if it does.
        if health != self._told or time.monotonic() - self._told_s > _BEAT_S:
            self._told, self._told_s = health, time.monotonic()
            try:
                self._service.beat(name, *health)
            except ServiceError as error:
                if not self._error:
                    log.warning("%s", error)
                self._error = self._error or error
