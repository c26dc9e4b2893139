"""Whether a Redis is set up to keep the jobs that it is given."""

import contextlib
from typing import Any

from redis import Redis, ResponseError

from jishindo.errors import Text

_WANTED = {"maxmemory-policy": "noeviction", "appendonly": "yes", "appendfsync": "always"}


def _settings(redis: Redis) -> dict[str, str]:
    """Those that the server will tell. A managed one forbids CONFIG, and INFO has all but `appendfsync`."""
    server: Any = redis
    found: dict[str, str] = {}
    with contextlib.suppress(ResponseError):
        facts = server.info()
        if "maxmemory_policy" in facts:
            found["maxmemory-policy"] = facts["maxmemory_policy"]
        if "aof_enabled" in facts:
            found["appendonly"] = "yes" if facts["aof_enabled"] else "no"
    with contextlib.suppress(ResponseError):
        for name in _WANTED.keys() - found.keys():
            found |= server.config_get(name)
    return found


def risks(redis: Redis) -> list[Text]:
    """How this server could lose jobs, each with the setting to change."""
    found, texts = _settings(redis), []
    # The `volatile-` policies evict only keys that expire, and ours don't.
    if (policy := found.get("maxmemory-policy", "")).startswith("allkeys"):
        texts.append(
            Text(
                f"Redis deletes jobs when its memory is full ({policy}). Set `maxmemory-policy noeviction`.",
                f"Redis のメモリが不足するとジョブが消えます（{policy}）。`maxmemory-policy noeviction` に設定してください。",
            )
        )
    if found.get("appendonly") == "no":
        texts.append(
            Text(
                "Redis loses jobs when it restarts. Set `appendonly yes` and `appendfsync always`.",
                "Redis を再起動するとジョブが消えます。`appendonly yes` と `appendfsync always` に設定してください。",
            )
        )
    elif found.get("appendfsync", "always") != "always":
        texts.append(
            Text(
                "Redis can lose the newest jobs in a power cut. Set `appendfsync always`.",
                "停電すると直前のジョブが消えることがあります。Redis を `appendfsync always` に設定してください。",
            )
        )
    return texts


def unchecked(redis: Redis) -> list[str]:
    """The settings that the server won't show, as they should be."""
    found = _settings(redis)
    return [f"{name} {value}" for name, value in _WANTED.items() if name not in found]
