"""The data folder: uploads by SHA-256, and one folder for each attempt at a job's step.

With a remote store, that holds every file, and each machine's folder is a cache of it.
"""

import hashlib
import json
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import platformdirs

from jishindo.jobs.remote import Remote, StoreError
from jishindo.jobs.settings import SetupError

FORMAT_VERSION = 1
# New work is refused below this, so that Redis can still write its log.
RESERVE_BYTES = 32 << 20
_DAY_S = 86_400


def default_data_dir() -> Path:
    return Path(os.environ.get("JISHINDO_DATA_DIR") or platformdirs.user_data_dir("jishindo"))


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_whole(path: Path, document: dict[str, Any]) -> None:
    draft = path.with_name(f"{path.name}.new")
    draft.write_text(json.dumps(document, ensure_ascii=False), encoding="utf-8")
    _sync(draft)
    draft.replace(path)
    _sync(path.parent)


def folder_bytes(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def _idle_s(path: Path) -> float:
    try:
        return time.time() - path.stat().st_mtime
    except FileNotFoundError:
        return 0


class FileStore:
    def __init__(self, root: Path) -> None:
        """Open a data folder that `create` has set up."""
        self.root = root.resolve()
        try:
            marker = json.loads((self.root / "store.json").read_bytes())
        except (OSError, ValueError) as error:
            raise SetupError(
                f"{self.root} is not a jishindo data folder ({error}). "
                "Start `jishindo serve` first, and give the same --data-dir here."
            ) from error
        if marker["format_version"] > FORMAT_VERSION:
            raise SetupError(f"{self.root} was written by a newer jishindo. Upgrade to open it.")
        self.id: str = marker["id"]
        self.url: str = marker.get("url", "")
        self.remote = Remote(self.url, self.root) if self.url else None

    @classmethod
    def create(cls, root: Path, cache_of: dict[str, str] | None = None) -> "FileStore":
        """Open a data folder, setting it up if it is new. `cache_of` is a remote store's id and url."""
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in ("uploads", "jobs"):
            (root / folder).mkdir(exist_ok=True)
        if not (root / "store.json").exists():
            marker = {"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}
            write_whole(root / "store.json", marker | (cache_of or {}))
        return cls(root)

    def check_remote(self, url: str) -> None:
        if self.url not in ("", url):
            raise SetupError(
                f"{self.root} keeps its files at {self.url}, not at JISHINDO_STORE_URL. "
                "To move them, copy them there and change `url` in store.json."
            )
        Remote(url, self.root).check(self.id, may_claim=not self.url)

    def attach(self, url: str) -> None:
        """Keep the files in a remote store from now on, starting with those that are here."""
        remote = Remote(url, self.root)
        for path in self.root.glob("uploads/[!.]*"):
            remote.push_file(path)
        for folder in self.root.glob("jobs/*/*"):
            remote.push_folder(folder)
        write_whole(self.root / "store.json", {"format_version": FORMAT_VERSION, "id": self.id, "url": url})
        self.url, self.remote = url, remote

    def fetched(self, path: Path) -> Path:
        """A committed file, on this machine. It is absent if the store hasn't got it."""
        if self.remote:
            self.remote.pull_file(path)
        return path

    def fetched_folder(self, folder: Path) -> Path:
        if self.remote:
            self.remote.pull_folder(folder)
        return folder

    def upload_path(self, sha256: str) -> Path:
        return self.fetched(self.root / "uploads" / sha256)

    def remove_upload(self, sha256: str) -> None:
        path = self.root / "uploads" / sha256
        if self.remote:
            self.remote.remove(path)
        path.unlink(missing_ok=True)

    def add_upload(self, blocks: Iterable[bytes], promised: int | None = None) -> tuple[str, int]:
        """Store the bytes whole or not at all. Returns their SHA-256 and size."""
        digest = hashlib.sha256()
        descriptor, name = tempfile.mkstemp(dir=self.root / "uploads", prefix=".incoming-")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as target:
                for block in blocks:
                    digest.update(block)
                    target.write(block)
                size = target.tell()
            if promised is not None and size != promised:
                raise EOFError(f"{size:,} of {promised:,} bytes arrived")
            _sync(draft)
            path = draft.replace(draft.with_name(digest.hexdigest()))
            _sync(draft.parent)
            if self.remote:
                self.remote.push_file(path)
        finally:
            draft.unlink(missing_ok=True)
        return digest.hexdigest(), size

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def disk_bytes(self) -> int:
        return shutil.disk_usage(self.root).total

    def probe(self) -> None:
        """Raise StoreError unless the files are in reach."""
        try:
            (self.root / "store.json").read_bytes()
            if self.remote:
                self.remote.check(self.id)
        except (OSError, SetupError) as error:
            raise StoreError(str(error)) from error

    def job_folder(self, job_id: str) -> Path:
        return self.root / "jobs" / job_id

    def step_folder(self, job_id: str, step: str, attempt: int) -> Path:
        """Attempts never share a folder, so a worker that wakes late can't spoil committed files."""
        return self.job_folder(job_id) / f"{step}.{attempt}"

    def seal(self, folder: Path) -> None:
        """Put a step's files on disk before its commit says that they exist."""
        for path in (*folder.rglob("*"), folder, folder.parent, folder.parent.parent):
            _sync(path)
        if self.remote:
            self.remote.push_folder(folder)

    def remove_job(self, job_id: str, keep: Path | None = None) -> None:
        folder = self.job_folder(job_id)
        steps = {*folder.glob("*"), *(self.remote.children(folder) if self.remote and keep else ())}
        # Someone may already have asked for a rendered output.
        doomed = (
            [each for each in steps if each != keep and not each.name.startswith("render-")]
            if keep
            else [folder]
        )
        for each in doomed:
            shutil.rmtree(each, ignore_errors=True)
        if self.remote:
            self.remote.remove(*doomed)

    def trim(self, is_busy: Callable[[str], bool]) -> None:
        """Delete broken uploads, and cached files that have not been used lately."""
        for path in (self.root / "uploads").glob("*" if self.remote else ".incoming-*"):
            if _idle_s(path) > _DAY_S:
                path.unlink(missing_ok=True)
        for folder in (self.root / "jobs").iterdir() if self.remote else ():
            if _idle_s(folder) > 600 and not is_busy(folder.name):
                shutil.rmtree(folder, ignore_errors=True)
