"""The data folder: uploads by SHA-256, and one folder for each attempt at a job's step."""

import hashlib
import json
import os
import shutil
import tempfile
import uuid
from pathlib import Path
from typing import IO

import platformdirs

FORMAT_VERSION = 1


class SetupError(RuntimeError):
    """The service can't run as it is set up. The message says what to change."""


def default_data_dir() -> Path:
    return Path(os.environ.get("JISHINDO_DATA_DIR") or platformdirs.user_data_dir("jishindo"))


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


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

    @classmethod
    def create(cls, root: Path) -> "FileStore":
        """Open a data folder, setting it up if it is new."""
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in ("uploads", "jobs"):
            (root / folder).mkdir(exist_ok=True)
        if not (root / "store.json").exists():
            draft = root / "store.json.new"
            draft.write_text(json.dumps({"format_version": FORMAT_VERSION, "id": uuid.uuid4().hex}))
            _sync(draft)
            draft.replace(root / "store.json")
        return cls(root)

    def upload_path(self, sha256: str) -> Path:
        return self.root / "uploads" / sha256

    def add_upload(self, stream: IO[bytes]) -> tuple[str, int]:
        """Store the bytes whole or not at all. Returns their SHA-256 and size."""
        digest = hashlib.sha256()
        descriptor, name = tempfile.mkstemp(dir=self.root / "uploads", prefix=".incoming-")
        draft = Path(name)
        try:
            with os.fdopen(descriptor, "wb") as target:
                while block := stream.read(1 << 20):
                    digest.update(block)
                    target.write(block)
                size = target.tell()
            _sync(draft)
            draft.replace(self.upload_path(digest.hexdigest()))
            _sync(draft.parent)
        finally:
            draft.unlink(missing_ok=True)
        return digest.hexdigest(), size

    def free_bytes(self) -> int:
        return shutil.disk_usage(self.root).free

    def job_folder(self, job_id: str) -> Path:
        return self.root / "jobs" / job_id

    def step_folder(self, job_id: str, step: str, attempt: int) -> Path:
        """Attempts never share a folder, so a worker that wakes late can't spoil committed files."""
        return self.job_folder(job_id) / f"{step}.{attempt}"

    def seal(self, folder: Path) -> None:
        """Put a step's files on disk before its commit says that they exist."""
        for path in (*folder.rglob("*"), folder, folder.parent, folder.parent.parent):
            _sync(path)

    def remove_job(self, job_id: str, keep: Path | None = None) -> None:
        folder = self.job_folder(job_id)
        if keep is None:
            shutil.rmtree(folder, ignore_errors=True)
            return
        for child in folder.glob("*"):
            # Someone may already have asked for a rendered output.
            if child != keep and not child.name.startswith("render-"):
                shutil.rmtree(child, ignore_errors=True)
