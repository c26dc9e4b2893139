"""Has each earthquake's newest state mapped, once."""

import logging
import time
from collections import Counter
from dataclasses import asdict, dataclass
from typing import Any

from jishindo.client import ServiceError
from jishindo.errors import Text
from jishindo_api.watch.following import Followed, digest, follow
from jishindo_api.watch.journal import Journal
from jishindo_api.watch.service import Service, file_input

# The service takes jobs in turn. With few of ours there, a stronger earthquake can still go first.
_MOST_OPEN = 2
# A job that is open for longer than this holds up no other, and is a fault.
LATE_S = 60.0
# It is this request that is wrong, and it would be wrong again.
_REFUSALS = (400, 413, 422)

log = logging.getLogger(__name__)


@dataclass
class Order:
    """One request to the service. It is noted before it is sent, so that it can be sent again just as it was."""

    key: str
    signature: str
    title: str
    notice: dict[str, Any]
    # Each one's name and digest.
    files: list[list[str]]
    # Those among them that have joined JMA's reports.
    joined: list[str]
    status: str = "unsent"
    sent_s: float = 0
    job_id: str | None = None
    earthquake_id: str | None = None
    # What a message needs of the finished map.
    summary: dict[str, Any] | None = None


class Mapper:
    def __init__(self, service: Service, journal: Journal, lowest_level: int, exercise: str | None) -> None:
        self._service, self._journal = service, journal
        self._lowest_level, self._exercise = lowest_level, exercise
        self._orders = {key: Order(**each) for key, each in journal.notes("order").items()}
        self._by_anchor: dict[str, tuple[int, Order]] = {}
        self._due: list[Followed] = []
        self.earthquakes: list[Followed] = []
        self.failures = self._sent = 0
        self._has_warned = False

    def meet(self) -> None:
        """What was sent to another service at this address, or under another token, has not been sent here."""
        answer = self._service.identity()
        if not answer["serves_everyone"] and not self._has_warned:
            log.warning("This is not an administrator's token, so no other token sees these maps.")
            self._has_warned = True
        identity = [answer["service"], answer["owner"]]
        if (before := self._journal.notes("service").get("identity")) != identity:
            with self._journal.at_once():
                if before:
                    log.info("This is another service or token than before, so everything is mapped again.")
                    self._journal.start_over()
                self._journal.note("service", "identity", identity)
            self._orders = {}
            self.regroup()

    def regroup(self) -> None:
        self.earthquakes, doubts = follow(self._journal.items(), self._journal.notes("apart"))
        with self._journal.at_once():
            for sha256, doubt in doubts.items():
                if doubt:
                    self._journal.warn(f"table {sha256}", doubt, renews=False)
                else:
                    self._journal.withdraw(f"table {sha256}")
        self._by_anchor = {
            sha256: (number, order)
            for number, order in enumerate(self._orders.values())
            for sha256 in order.notice["files"]
        }
        self._due = sorted(filter(self._is_due, self.earthquakes), key=lambda each: each.priority)

    def last_order(self, earthquake: Followed) -> Order | None:
        known = (self._by_anchor[each] for each in earthquake.anchors if each in self._by_anchor)
        return max(known, key=lambda each: each[0], default=(0, None))[1]

    def _is_due(self, earthquake: Followed) -> bool:
        if not earthquake.has_shaking and not earthquake.is_cancelled:
            return False
        if last := self.last_order(earthquake):
            return last.status == "unsent" or last.signature != earthquake.signature
        # A cancellation that comes alone may be of a map that something else made.
        return earthquake.peak_level >= self._lowest_level or earthquake.peak_level < 0

    def _open(self) -> list[Order]:
        return [each for each in self._orders.values() if each.status == "open"]

    @property
    def is_idle(self) -> bool:
        return not self._due and not self._open()

    @property
    def ended(self) -> int:
        return sum(each.status in ("done", "failed") for each in self._orders.values())

    def tally(self) -> str:
        """What has become of every earthquake that is remembered, in this run or an earlier one."""

        def fate(earthquake: Followed) -> str:
            if not (order := self.last_order(earthquake)):
                return "below --intensity" if earthquake.has_shaking else "with no intensities"
            return "failed" if order.status == "failed" else "mapped" if order.job_id else "cancelled"

        counts = Counter(map(fate, self.earthquakes))
        told = ", ".join(f"{count} {words}" for words, count in counts.most_common())
        return f"Earthquakes: {told or 'none found'}. New in this run: {self._sent}."

    def faults(self) -> list[Text]:
        if any(time.time() - each.sent_s > LATE_S for each in self._open()):
            return [Text("A map is over a minute late.", "地図の作成が1分以上遅れています。")]
        return []

    def step(self) -> None:
        """Raises ServiceError where it is worth trying again."""
        for order in self._open():
            self._check(order)
        while self._due and sum(time.time() - each.sent_s < LATE_S for each in self._open()) < _MOST_OPEN:
            earthquake = self._due[0]
            self._send(self._order(earthquake))
            self._due = [each for each in self._due if each is not earthquake]

    def _save(self, order: Order) -> None:
        self._journal.note("order", order.key, asdict(order))

    def _order(self, earthquake: Followed) -> Order:
        last = self.last_order(earthquake)
        if last and last.signature == earthquake.signature:
            return last
        notice = earthquake.notice()
        if self._exercise:
            notice |= {"drill": True, "exercise": self._exercise}
        files = [] if earthquake.is_cancelled else [[each.name, each.sha256] for each in earthquake.inputs]
        # With the last key, since a map can come to rest again on files that it rested on before.
        words = [self._exercise or "", last.key if last else "", earthquake.signature]
        key = digest([*words, *(word for file in files for word in file)])
        joined = [each.sha256 for each in earthquake.tables] if earthquake.reported else []
        order = Order(key, earthquake.signature, earthquake.title, notice, files, joined)
        self._save(order)
        self._orders[key] = order
        self._by_anchor |= dict.fromkeys(notice["files"], (len(self._orders) - 1, order))
        return order

    def _send(self, order: Order) -> None:
        inputs = {"reports": [file_input(*each) for each in order.files], "drill": order.notice["drill"]}
        try:
            for name, sha256 in order.files:
                self._service.store(name, self._journal.content(sha256))
            answer = self._service.tell(order.notice | {"inputs": inputs}, order.key)
        except ServiceError as error:
            if error.problem.get("status") not in _REFUSALS:
                raise
            self._fail(order, Text(str(error), error.problem.get("detail_ja") or str(error)))
            return
        order.job_id, order.earthquake_id, order.sent_s = answer["jobID"], answer["id"], time.time()
        order.status, self._sent = "open" if order.job_id else "done", self._sent + 1
        self._save(order)
        log.info("%s: %s", order.title, f"job {order.job_id}" if order.job_id else "cancelled by JMA")

    def _check(self, order: Order) -> None:
        job = self._service.job(order.job_id or "")
        try:
            status = job.status()
            summary = job.summary() if status["status"] == "successful" else None
        except ServiceError as error:
            if error.problem.get("status") not in (404, 410):
                raise
            self._fail(order, Text("Its job was removed.", "ジョブが削除されました。"), by_job=False)
            return
        if summary:
            order.status = "done"
            order.summary = {
                "headline": status["message_ja"],
                "has_stations": any(summary["stations"].values()),
                "residents": summary["residents_6_lower_or_more"] or 0,
            }
            self._save(order)
            log.info("%s: %s", order.title, status["message"])
        elif status["status"] in ("failed", "dismissed"):
            why = Text(status["message"], status.get("message_ja") or "中止されました。")
            self._fail(order, why, by_job=status["status"] == "failed")

    def _fail(self, order: Order, why: Text, by_job: bool = True) -> None:
        order.status, self.failures = "failed", self.failures + 1
        proven = {sha256 for each in self._orders.values() if each.summary for sha256 in each.joined}
        with self._journal.at_once():
            self._save(order)
            text = Text(
                f"No map of {order.title}. {why.en}", f"{order.title} の地図を作れませんでした。{why.ja}"
            )
            self._journal.warn(f"order {order.key}", text)
            # A table that the job can't use must not keep JMA's reports from being mapped.
            for sha256 in set(order.joined) - proven if by_job else ():
                self._journal.note("apart", sha256, True)
        self.regroup()

    def tidy(self) -> None:
        """Forgets the earthquakes that are long over, each one whole."""
        expired = self._journal.expired()
        over = [
            each
            for each in self.earthquakes
            if all(item.sha256 in expired for item in each.items) and not self._is_due(each)
        ]
        if not (files := {item.sha256 for each in over for item in each.items}):
            return
        orders = [key for key, order in self._orders.items() if files.issuperset(order.notice["files"])]
        with self._journal.at_once():
            self._journal.forget(files)
            self._journal.drop("order", *orders)
            for kind in ("apart", "message"):
                self._journal.drop(kind, *files)
            self._journal.drop(
                "warning", *(f"table {each}" for each in files), *(f"order {each}" for each in orders)
            )
        self._orders = {key: order for key, order in self._orders.items() if key not in orders}
        self.regroup()
