"""A small client for the service."""

import json
import os
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote

import httpx
from werkzeug.http import parse_options_header

Document = dict[str, Any]


class ServiceError(Exception):
    """The service refused a request or can't be reached. `problem` is its RFC 7807 document, if any."""

    def __init__(self, message: str, problem: Document | None = None) -> None:
        super().__init__(message)
        self.problem = problem or {}


class JobError(ServiceError):
    """The job failed or was cancelled. `problem` is its status document."""


class Client:
    """
    >>> job = Client("http://127.0.0.1:8000").submit("site-estimate", {"table": Path("sites.csv")})
    >>> job.wait().save("results")
    """

    def __init__(self, url: str = "http://127.0.0.1:8000", *, token: str | None = None) -> None:
        """`token` is for a service with sign-in. Default: the variable JISHINDO_TOKEN."""
        token = (token or os.environ.get("JISHINDO_TOKEN", "")).strip()
        if not (token.isascii() and token.isprintable()):
            raise ServiceError("The token has letters that no token has. Copy it again.")
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        try:
            # An office's proxy settings must not capture requests to this machine.
            local = httpx.URL(self.url).host in ("localhost", "127.0.0.1", "::1")
        except httpx.InvalidURL as error:
            raise ServiceError(f"{url!r} is not a service's address: {error}") from None
        # No read timeout: an output that is made on request can take minutes.
        self._http = httpx.Client(
            base_url=self.url,
            timeout=httpx.Timeout(None, connect=10),
            trust_env=not local,
            headers={"Authorization": f"Bearer {token}"} if token else {},
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    @contextmanager
    def _open(self, method: str, path: str, **options: Any) -> Iterator[httpx.Response]:
        try:
            with self._http.stream(method, path, **options) as response:
                if not response.is_success:
                    response.read()
                    if "problem+json" in response.headers.get("content-type", ""):
                        raise ServiceError(response.json()["detail"], response.json())
                    raise ServiceError(
                        f"{response.url} answered {response.status_code}. Is it a jishindo service?"
                    )
                yield response
        except httpx.TransportError as error:
            raise ServiceError(f"Can't reach {self.url} ({error}). Is `jishindo serve` running?") from error

    def _json(self, method: str, path: str, **options: Any) -> Document:
        with self._open(method, path, **options) as response:
            try:
                document: Document = json.loads(response.read())
            except ValueError:
                raise ServiceError(
                    f"{response.url} did not answer in JSON. Is it a jishindo service?"
                ) from None
            return document

    def processes(self) -> list[Document]:
        return list(self._json("GET", "/processes")["processes"])

    def describe(self, process: str) -> Document:
        return self._json("GET", f"/processes/{quote(process, safe='')}")

    def upload(self, path: str | os.PathLike[str]) -> Document:
        """Store a file. The answer can be given as a file input, to any number of jobs."""
        with Path(path).open("rb") as stream:
            return self._json("POST", "/files", params={"name": file_name(Path(path))}, content=stream)

    def submit(self, process: str, inputs: Mapping[str, Any], *, idempotency_key: str | None = None) -> "Job":
        """
        Start a job. A `pathlib.Path` among the inputs is uploaded, and arrays become lists.

        Repeated with the same `idempotency_key`, it gives the same job.
        """
        document = self._json(
            "POST",
            f"/processes/{quote(process, safe='')}/execution",
            json={"inputs": {name: self._plain(value) for name, value in inputs.items()}},
            headers={"Prefer": "respond-async"}
            | ({"Idempotency-Key": quote(idempotency_key)} if idempotency_key else {}),
        )
        return Job(self, document["jobID"])

    def _plain(self, value: Any) -> Any:
        if isinstance(value, os.PathLike):
            return self.upload(value)
        if isinstance(value, list | tuple):
            return [self._plain(item) for item in value]
        return value.tolist() if hasattr(value, "tolist") else value

    def job(self, job_id: str) -> "Job":
        return Job(self, job_id)

    def jobs(self, limit: int = 20) -> list[Document]:
        """The status documents of the newest jobs."""
        return list(self._json("GET", "/jobs", params={"limit": limit})["jobs"])

    def standing_files(self) -> Document:
        """By kind, the files that serve every job which names none of that kind."""
        return self._json("GET", "/standing-files")

    def add_standing(self, kind: str, path: str | os.PathLike[str]) -> Document:
        """As an administrator: have a file checked, and let it serve everyone."""
        file = self.upload(path)
        return self._json("PUT", _standing_path(kind, file["sha256"]), params={"name": file["name"]})

    def remove_standing(self, kind: str, sha256: str) -> None:
        with self._open("DELETE", _standing_path(kind, sha256)):
            pass


def _standing_path(kind: str, sha256: str) -> str:
    return f"/standing-files/{quote(kind, safe='')}/{quote(sha256, safe='')}"


def file_name(path: Path) -> str:
    """A zip made on Windows unpacks to cp932 names, which aren't valid text on other systems."""
    raw = os.fsencode(path.name)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp932", "replace")


class Job:
    """A job on the service, from `Client.submit` or `Client.job`."""

    def __init__(self, client: Client, job_id: str) -> None:
        self.id = job_id
        self._client = client
        self._path = f"/jobs/{quote(job_id, safe='')}"

    def __repr__(self) -> str:
        return f"<Job {self.id}>"

    def status(self) -> Document:
        return self._client._json("GET", self._path, timeout=httpx.Timeout(30, connect=10))

    def _status_within(self, limit_s: float) -> Document:
        """From a thread, since a socket's timeout starts anew with every byte that arrives."""
        answer: Future[Document] = Future()

        def ask() -> None:
            try:
                answer.set_result(self.status())
            except Exception as error:
                answer.set_exception(error)

        threading.Thread(target=ask, daemon=True).start()
        try:
            return answer.result(limit_s)
        except TimeoutError:
            raise TimeoutError(f"{self._client.url} did not say in time how job {self.id} stands.") from None

    def wait(
        self, progress: Callable[[Document], object] | None = None, timeout_s: float | None = None
    ) -> Self:
        """
        Poll until the job ends, giving each status document to `progress`.

        Raises JobError unless it succeeds, and TimeoutError after `timeout_s`. A service that is
        away for up to a minute, as in a restart, is waited for.
        """
        start = answered = time.monotonic()
        while True:
            try:
                if timeout_s is None:
                    status = self.status()
                else:
                    # Even with no time left, a job that has ended is seen to have.
                    status = self._status_within(min(3600, max(0.5, start + timeout_s - time.monotonic())))
            except ServiceError as error:
                if error.problem.get("status", 503) != 503 or time.monotonic() - answered > 60:
                    raise
            else:
                answered = time.monotonic()
                if progress:
                    progress(status)
                if status["status"] == "successful":
                    return self
                if status["status"] in ("failed", "dismissed"):
                    raise JobError(status["message"], status)
            waited_s = time.monotonic() - start
            if timeout_s is not None and waited_s > timeout_s:
                raise TimeoutError(f"Job {self.id} has not ended after {timeout_s} s. It goes on running.")
            time.sleep(min(0.5, max(0.015, waited_s / 30)))

    def results(self) -> dict[str, Document]:
        """Each output's `href` and `type`. Such an entry can be given as a file input to another job."""
        return self._client._json("GET", f"{self._path}/results")

    def read(self, output: str) -> bytes:
        with self._client._open("GET", f"{self._path}/results/{quote(output, safe='')}") as response:
            return response.read()

    def summary(self) -> Document:
        return self._client._json("GET", f"{self._path}/results/summary")

    def save(self, folder: str | os.PathLike[str], outputs: list[str] | None = None) -> dict[str, Path]:
        """Download the named outputs, or all of them, into a folder. Returns where each one went."""
        return {output: self._download(output, Path(folder), {}) for output in outputs or self.results()}

    def save_waves(
        self,
        folder: str | os.PathLike[str],
        format: str = "csv",
        waves: str | int = "all",
        unit: str | None = None,
    ) -> Path:
        """Download waves such as `3` or `"0,5-9"` as `csv`, `at2`, `opensees` or `netcdf`. Several files come zipped."""
        return self._download(
            "waves", Path(folder), {"format": format, "waves": str(waves)} | ({"unit": unit} if unit else {})
        )

    def _download(self, output: str, folder: Path, query: dict[str, str]) -> Path:
        with self._client._open(
            "GET", f"{self._path}/results/{quote(output, safe='')}", params=query
        ) as response:
            _, options = parse_options_header(response.headers["content-disposition"])
            folder.mkdir(parents=True, exist_ok=True)
            path = folder / Path(options["filename"]).name
            # A broken download must not look like a whole table.
            draft = path.with_name(f"{path.name}.part")
            with draft.open("wb") as target:
                target.writelines(response.iter_bytes())
            return draft.replace(path)

    def cancel(self) -> Document:
        """Stop the job. One that has already ended is left as it is. Returns its status document."""
        return self._client._json("DELETE", self._path, params={"keep_finished": "true"})

    def keep(self, kept: bool = True) -> Document:
        """Keep the job from expiring, or let it expire. Returns its status document."""
        return self._client._json("PUT" if kept else "DELETE", f"{self._path}/kept")

    def share(self, shared: bool = True) -> Document:
        """Let every token read the job, or its own alone. Returns its status document."""
        return self._client._json("PUT" if shared else "DELETE", f"{self._path}/shared")

    def remove(self) -> None:
        """Stop the job if it is running, and delete it with its results."""
        self.cancel()
        self._client._json("DELETE", self._path)
