"""API tokens. The data folder holds only their hashes."""

import hashlib
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from jishindo.jobs.files import FileStore, write_whole
from jishindo.jobs.settings import SetupError, require_unix

Entries = dict[str, dict[str, Any]]


def _digest(token: str) -> str:
    # 256 random bits can't be guessed, so a slow hash would add nothing.
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


class Tokens:
    def __init__(self, data_dir: Path) -> None:
        self._path = data_dir / "tokens.json"

    def in_use(self) -> bool:
        """Still so when the last one has been revoked."""
        return self._path.exists()

    def names(self) -> Entries:
        # Read each time, so that revoking takes effect at once.
        try:
            entries: Entries = json.loads(self._path.read_bytes())["tokens"]
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError) as error:
            raise SetupError(
                f"{self._path} is damaged ({error}). Restore it, or delete it and add the tokens again."
            ) from None
        return entries

    def name_of(self, token: str) -> str | None:
        digest = _digest(token)
        return next(
            (name for name, each in self.names().items() if secrets.compare_digest(each["sha256"], digest)),
            None,
        )

    def is_admin(self, name: str) -> bool:
        return bool(self.names().get(name, {}).get("admin"))

    @contextmanager
    def _changing(self) -> Iterator[Entries]:
        require_unix("tokens")
        import fcntl

        FileStore.create(self._path.parent)
        with self._path.with_suffix(".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield (entries := self.names())
            write_whole(self._path, {"format_version": 1, "tokens": entries})

    def add(self, name: str, admin: bool = False) -> str:
        if not re.fullmatch(r"\w[\w.@-]{0,63}", name):
            raise SetupError(f"{name!r} can't name a token. Use up to 64 letters, digits and . @ _ -")
        token = f"jsd_{secrets.token_urlsafe(32)}"
        with self._changing() as entries:
            if name in entries:
                raise SetupError(
                    f"There is a token named {name}. To replace it, revoke it first: the new one gets its jobs."
                )
            entries[name] = {
                "sha256": _digest(token),
                "created": datetime.now(UTC).isoformat(timespec="seconds"),
                "admin": admin,
            }
        return token

    def revoke(self, name: str) -> None:
        with self._changing() as entries:
            if entries.pop(name, None) is None:
                raise SetupError(f"There is no token named {name!r}. See `jishindo tokens list`.")
