"""What the operator sets in the environment."""

import math
import os
from importlib.util import find_spec


class SetupError(RuntimeError):
    """The service can't run as it is set up. The message says what to change."""


def require_unix(command: str) -> None:
    """The service forks, locks files and runs Valkey, which has no build for Windows."""
    if not (hasattr(os, "fork") and find_spec("fcntl")):
        raise SetupError(
            f"`jishindo {command}` needs Linux, WSL or the container. `jishindo run` works here."
        )


def _positive(name: str, default: float) -> float:
    text = os.environ.get(name) or default
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= 1e6:
        raise SetupError(f"{name} is {text!r}, and must be a number above 0 and up to 1,000,000.")
    return value


def lease_s() -> float:
    return _positive("JISHINDO_LEASE_S", 15)


def keep_s() -> float:
    return _positive("JISHINDO_KEEP_DAYS", 30) * 86_400


def most_jobs() -> int:
    return math.ceil(_positive("JISHINDO_MOST_JOBS", 5000))


def token_jobs() -> int:
    return math.ceil(_positive("JISHINDO_TOKEN_JOBS", min(1000, most_jobs() / 2)))


def token_bytes(disk_bytes: int) -> int:
    return round(_positive("JISHINDO_TOKEN_GB", min(1e6, disk_bytes / 4e9)) * 1e9)


def callback_hosts() -> set[str]:
    return set(os.environ.get("JISHINDO_CALLBACK_HOSTS", "").lower().replace(",", " ").split())


def logs_are_json() -> bool:
    form = os.environ.get("JISHINDO_LOG") or "text"
    if form not in ("text", "json"):
        raise SetupError(f"JISHINDO_LOG is {form!r}, and must be text or json.")
    return form == "json"


def check() -> None:
    """So that a slip stops the start, and not a job."""
    for setting in (lease_s, keep_s, most_jobs, token_jobs, logs_are_json):
        setting()
    token_bytes(1)
