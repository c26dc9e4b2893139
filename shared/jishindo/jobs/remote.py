"""A copy of the data folder's files in an object store, through fsspec."""

import contextlib
import errno
import json
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jishindo.jobs.settings import SetupError

# A worker that is cut off must notice within a lease or two.
_S3_OPTIONS = {"config_kwargs": {"connect_timeout": 5, "read_timeout": 20, "retries": {"max_attempts": 1}}}
_LIST = ".files.json"


class StoreError(Exception):
    """The remote store can't be reached, or refuses."""


class Remote:
    """Paths are given as they are, or would be, in the local folder."""

    def __init__(self, url: str, local: Path) -> None:
        self.url, self._local = url, local
        self._opened: dict[int, tuple[Any, str]] = {}

    @contextlib.contextmanager
    def _at(self, path: Path) -> Iterator[tuple[Any, str]]:
        try:
            # Its event loop doesn't survive a fork.
            if os.getpid() not in self._opened:
                from fsspec.core import url_to_fs

                options = _S3_OPTIONS if self.url.startswith("s3") else {"auto_mkdir": True}
                self._opened[os.getpid()] = url_to_fs(self.url, use_listings_cache=False, **options)
            system, root = self._opened[os.getpid()]
            yield system, f"{root.rstrip('/')}/{path.relative_to(self._local).as_posix()}"
        except Exception as error:
            # Each backend has errors of its own. A full disk here is not the store's fault.
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise
            raise StoreError(f"{type(error).__name__}: {error}") from error

    def check(self, store_id: str, may_claim: bool = False) -> None:
        try:
            with self._at(self._local / "id") as (system, there):
                if may_claim and not system.exists(there):
                    system.pipe_file(there, store_id.encode())
                found = system.cat_file(there).decode()
        except StoreError as error:
            raise SetupError(
                f"Can't use the file store {self.url} ({error}). Check its address and credentials. "
                "S3 needs `pip install 'jishindo[s3]'`."
            ) from None
        if found != store_id:
            raise SetupError(f"{self.url} holds the files of another jishindo service. Use another prefix.")

    def push_file(self, path: Path) -> None:
        with self._at(path) as (system, there):
            system.put_file(str(path), there)

    def push_folder(self, folder: Path) -> None:
        """With a list of its files, so that a missing one is never taken for one that wasn't written."""
        paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
        for path in paths:
            self.push_file(path)
        with self._at(folder / _LIST) as (system, there):
            system.pipe_file(
                there,
                json.dumps(
                    {path.relative_to(folder).as_posix(): path.stat().st_size for path in paths}
                ).encode(),
            )

    def pull_file(self, path: Path) -> None:
        """Committed files never change, so one that is here is right."""
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = self._local / "uploads" / f".incoming-{uuid.uuid4().hex}"
            try:
                with self._at(path) as (system, there), contextlib.suppress(FileNotFoundError):
                    system.get_file(there, str(draft))
                    with draft.open("rb") as written:
                        os.fsync(written.fileno())
                    draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
        # The upload or the job's folder, which the cache is trimmed by.
        with contextlib.suppress(FileNotFoundError):
            os.utime(self._local.joinpath(*path.relative_to(self._local).parts[:2]))

    def pull_folder(self, folder: Path) -> None:
        sizes: dict[str, int] | None = None
        with self._at(folder / _LIST) as (system, there), contextlib.suppress(FileNotFoundError):
            sizes = json.loads(system.cat_file(there))
        if sizes is None:
            raise FileNotFoundError(f"{self.url} has lost {folder.name}")
        folder.mkdir(parents=True, exist_ok=True)
        for name, size in sizes.items():
            if (path := folder / name).resolve().is_relative_to(folder):
                self.pull_file(path)
                if path.stat().st_size != size:
                    path.unlink()
                    raise StoreError(f"{path} came with the wrong size")

    def children(self, folder: Path) -> list[Path]:
        with self._at(folder) as (system, there), contextlib.suppress(FileNotFoundError):
            return [folder / Path(each).name for each in system.ls(there, detail=False)]
        return []

    def remove(self, *paths: Path) -> None:
        for path in paths:
            with self._at(path) as (system, there), contextlib.suppress(FileNotFoundError):
                system.rm(there, recursive=True)
