"""How each watcher last said that it stood. One that falls silent stays listed, as stopped, until it is forgotten."""

import json
import time
from typing import Annotated, Any, Literal

from pydantic import Field

from jishindo.errors import Text
from jishindo.jobs.earthquakes.entries import Frozen
from jishindo.jobs.job_store import PREFIX, JobStore

# A watcher speaks every 10 seconds.
SILENT_S = 60
_WATCHERS = f"{PREFIX}watchers"
_Sentence = Annotated[str, Field(max_length=1000)]
_Sentences = Annotated[tuple[tuple[_Sentence, _Sentence], ...], Field(max_length=20)]


class Beat(Frozen):
    """Each sentence is an English and Japanese pair."""

    # Why reports may not be coming through at present.
    faults: _Sentences = ()
    # What someone should look into, such as a file that could not be read.
    warnings: _Sentences = ()
    stopping: bool = False


class Watcher(Beat):
    name: str
    owner: str
    # Recorded, so that a watcher whose token was revoked shows to everyone as stopped.
    serves_everyone: bool
    heard_s: float

    @property
    def silent_s(self) -> float:
        return max(0, time.time() - self.heard_s)

    @property
    def state(self) -> Literal["watching", "stale", "stopped"]:
        if self.stopping or self.silent_s > SILENT_S:
            return "stopped"
        return "stale" if self.faults else "watching"

    @property
    def message(self) -> Text:
        if self.state == "watching":
            return Text("Watching for earthquakes.", "地震情報を監視しています。")
        stopped = Text("The watcher has stopped.", "地震情報の監視が止まっています。")
        doubt = Text("An earthquake may be missing here.", "地震が起きても表示されないおそれがあります。")
        en, ja = zip(*([stopped] if self.state == "stopped" else self.faults), doubt, strict=True)
        return Text(" ".join(en), "".join(ja))


class Watchers:
    def __init__(self, job_store: JobStore) -> None:
        self._redis: Any = job_store.redis

    def all(self) -> list[Watcher]:
        found = map(Watcher.model_validate_json, self._redis.hvals(_WATCHERS))
        return sorted(found, key=lambda each: (each.name, each.owner))

    def save(self, watcher: Watcher) -> None:
        self._redis.hset(_WATCHERS, json.dumps([watcher.owner, watcher.name]), watcher.model_dump_json())

    def forget(self, watcher: Watcher) -> None:
        self._redis.hdel(_WATCHERS, json.dumps([watcher.owner, watcher.name]))
