"""All that a watcher remembers. Each change is whole or absent, so it may be killed at any moment."""

import json
import logging
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from jishindo.errors import Text
from jishindo.jobs.settings import SetupError
from jishindo_api.watch.items import Item

_FORMAT_VERSION = 1
# JMA's last report of an earthquake comes within hours.
_KEEP_S = 7 * 86_400
_WARNING_S, _RENEW_S = 86_400, 3600
# How the kinds of note start that say which of a folder's files have been read.
FOLDER_NOTES = "folder "
_SCHEMA = f"""
CREATE TABLE IF NOT EXISTS items (sha256 TEXT PRIMARY KEY, taken_s REAL, item TEXT, content BLOB);
CREATE TABLE IF NOT EXISTS notes (kind TEXT, key TEXT, value TEXT, PRIMARY KEY (kind, key));
PRAGMA user_version = {_FORMAT_VERSION};
"""
_ITEM = TypeAdapter(Item)

log = logging.getLogger(__name__)


class Journal:
    """Items with their content, and notes: small JSON values by kind and key."""

    def __init__(self, path: Path | None) -> None:
        """Without a path, nothing outlasts the process."""
        self._lock = threading.RLock()
        self._depth = 0
        # How often it has started over since it was opened.
        self.restarts = 0
        try:
            self._db = sqlite3.connect(path or ":memory:", timeout=2, check_same_thread=False)
            # The lock is held until the process ends, however it ends.
            self._db.executescript("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT;")
            if self._db.execute("PRAGMA user_version").fetchone()[0] > _FORMAT_VERSION:
                raise SetupError(f"{path} was written by a newer jishindo. Upgrade to open it.")
            self._db.executescript(_SCHEMA)
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise SetupError(f"This watcher is running already: another process holds {path}.") from None
            raise SetupError(
                f"{path} can't be used ({error}). If it is damaged, delete it, and the watcher starts afresh."
            ) from None
        self._read: dict[str, Item] = {}

    def close(self) -> None:
        with self._lock:
            self._db.close()

    @contextmanager
    def at_once(self) -> Iterator[None]:
        """The changes within are made together or not at all."""
        with self._lock:
            self._depth += 1
            try:
                yield
                if self._depth == 1:
                    self._db.commit()
            except BaseException:
                self._db.rollback()
                raise
            finally:
                self._depth -= 1

    def _run(self, statement: str, *values: object) -> list[Any]:
        with self.at_once():
            return self._db.execute(statement, values).fetchall()

    def add(self, found: Iterable[tuple[Item, bytes]]) -> None:
        with self.at_once():
            for item, content in found:
                row = item.sha256, time.time(), _ITEM.dump_json(item), zlib.compress(content, 1)
                self._run("INSERT OR IGNORE INTO items VALUES (?, ?, ?, ?)", *row)

    def items(self) -> list[Item]:
        with self._lock:
            self._read = {
                sha256: self._read.get(sha256) or _ITEM.validate_json(self._column("item", sha256))
                for (sha256,) in self._run("SELECT sha256 FROM items")
            }
            return list(self._read.values())

    def _column(self, name: str, sha256: str) -> Any:
        return self._run(f"SELECT {name} FROM items WHERE sha256 = ?", sha256)[0][0]

    def content(self, sha256: str) -> bytes:
        return zlib.decompress(self._column("content", sha256))

    def expired(self) -> set[str]:
        rows = self._run("SELECT sha256 FROM items WHERE taken_s < ?", time.time() - _KEEP_S)
        return {sha256 for (sha256,) in rows}

    def forget(self, files: Iterable[str]) -> None:
        with self.at_once():
            for sha256 in files:
                self._run("DELETE FROM items WHERE sha256 = ?", sha256)

    def notes(self, kind: str) -> dict[str, Any]:
        """In the order in which they were first made."""
        rows = self._run("SELECT key, value FROM notes WHERE kind = ? ORDER BY rowid", kind)
        return {key: json.loads(value) for key, value in rows}

    def note(self, kind: str, key: str, value: object) -> None:
        self._run(
            "INSERT INTO notes VALUES (?, ?, ?) ON CONFLICT (kind, key) DO UPDATE SET value = excluded.value",
            kind,
            key,
            json.dumps(value),
        )

    def drop(self, kind: str, *keys: str) -> None:
        with self.at_once():
            for key in keys:
                self._run("DELETE FROM notes WHERE kind = ? AND key = ?", kind, key)

    def start_over(self) -> None:
        """Nothing has been mapped, so the files that have been forgotten are to be read again."""
        self._run("DELETE FROM notes WHERE kind IN ('order', 'apart') OR kind LIKE ?", f"{FOLDER_NOTES}%")
        self.restarts += 1

    def warn(self, about: str, text: Text, *, renews: bool = True) -> None:
        """It goes to the log, and shows on the service for a day from when it was last, or else first, given."""
        with self.at_once():
            since_s, *known = self.notes("warning").get(about, [0])
            if known != list(text) or (renews and time.time() - since_s > _RENEW_S):
                log.warning("%s", text.en)
                self.note("warning", about, [time.time(), *text])

    def withdraw(self, about: str) -> None:
        self.drop("warning", about)

    def warnings(self) -> list[Text]:
        """The newest first."""
        found = sorted(self.notes("warning").values(), reverse=True)
        return [Text(en, ja) for since_s, en, ja in found if time.time() - since_s < _WARNING_S]
