"""`jishindo watch`, and `jishindo watchers`, which shows and retires the service's watchers."""

import contextlib
import logging
import re
import socket
import unicodedata
import uuid
from pathlib import Path
from typing import Annotated

import httpx
import platformdirs
import typer

from jishindo.client import ServiceError
from jishindo.jobs import logs
from jishindo_api.cli import display
from jishindo_api.cli.options import LOCAL, Server
from jishindo_api.watch.service import Service

_FOLDER_INTERVAL_S, _FEED_INTERVAL_S = 1, 20


def _level(text: str, option: str) -> int:
    from jishindo_api.watch.items import CLASSES

    label = unicodedata.normalize("NFKC", text).strip().removeprefix("震度").lower()
    label = re.sub(r"(-?upper|\+)$", "強", re.sub(r"(-?lower|-)$", "弱", label))
    if (label := f"{label}弱" if label in ("5", "6") else label) not in CLASSES[1:]:
        raise typer.BadParameter(f"{option}: {text!r} is not one of 1 2 3 4 5- 5+ 6- 6+ 7.")
    return CLASSES.index(label)


def _prefectures(given: list[str]) -> list[str]:
    if not (names := re.findall(r"[^\s,、，]+", " ".join(given))):
        return []
    from jishindo.places.outlines import PREFECTURES

    known = {
        spelling: name
        for code, name in enumerate(PREFECTURES, 1)
        for spelling in (name, name[:-1], f"{code:02}")
    }
    if unknown := [name for name in names if name not in known]:
        raise typer.BadParameter(
            f"--prefecture: {unknown[0]!r} is not a prefecture. Write it as 熊本県, or as 43."
        )
    return [known[name] for name in names]


def _address(text: str) -> httpx.URL | None:
    with contextlib.suppress(httpx.InvalidURL):
        if (url := httpx.URL(text.strip())).scheme in ("http", "https") and url.host:
            return url
    return None


def _place(text: str) -> httpx.URL | Path:
    if url := _address(text):
        return url
    if not text or not (path := Path(text).expanduser()).is_dir():
        raise typer.BadParameter(f"{text!r} is neither a folder nor an address that starts with https://.")
    return path.resolve()


def _name(first: httpx.URL | Path) -> str:
    own = first.name if isinstance(first, Path) else first.path.rpartition("/")[2]
    return re.sub(r"[^\w.@-]", "_", f"{own[:30].lstrip('.-@') or 'watch'}@{socket.gethostname()}")[:64]


def watch(
    sources: Annotated[
        list[str],
        typer.Argument(metavar="SOURCE...", help="A folder, or the address of JMA's Atom feed or list.json."),
    ],
    server: Server = LOCAL,
    once: Annotated[
        bool, typer.Option("--once", help="Take what is there, wait for its maps, and end.")
    ] = False,
    intensity: Annotated[
        str, typer.Option(envvar="JISHINDO_WATCH_INTENSITY", metavar="CLASS", help="Map from this class up.")
    ] = "3",
    interval: Annotated[
        float | None,
        typer.Option(min=0.1, max=3600, metavar="SECONDS", help="Default: 20 for a feed, 1 for a folder."),
    ] = None,
    webhook: Annotated[
        str | None, typer.Option(envvar="JISHINDO_WEBHOOK", metavar="URL", help="Of Slack or Teams.")
    ] = None,
    alert: Annotated[
        str, typer.Option(envvar="JISHINDO_ALERT", metavar="CLASS", help="Post a message from this class up.")
    ] = "5-",
    prefecture: Annotated[
        list[str] | None,
        typer.Option(
            envvar="JISHINDO_PREFECTURE", metavar="NAME", help="Post for these only. Can be repeated."
        ),
    ] = None,
    public_url: Annotated[
        str | None,
        typer.Option(
            envvar="JISHINDO_PUBLIC_URL", metavar="URL", help="For a message's link. Default: --server."
        ),
    ] = None,
    replay: Annotated[bool, typer.Option("--replay", help="Play a folder as a drill, and end.")] = False,
    speed: Annotated[float, typer.Option(min=0.1, metavar="TIMES", help="Of a replay.")] = 1,
    name: Annotated[
        str | None, typer.Option(help="What the service calls it. Default: from SOURCE and this machine.")
    ] = None,
    state_dir: Annotated[
        Path | None,
        typer.Option(envvar="JISHINDO_WATCH_DIR", metavar="DIR", help="Where it keeps its place."),
    ] = None,
) -> None:
    """Follow JMA's reports and your own tables, and have each earthquake mapped."""
    from jishindo_api.watch.feed import Feed
    from jishindo_api.watch.folder import Folder, Replay
    from jishindo_api.watch.following import digest
    from jishindo_api.watch.journal import Journal
    from jishindo_api.watch.mapping import Mapper
    from jishindo_api.watch.sources import Source
    from jishindo_api.watch.watcher import Watcher
    from jishindo_api.watch.webhook import Webhook

    places = list(dict.fromkeys(map(_place, sources)))
    lowest, alerting = _level(intensity, "--intensity"), _level(alert, "--alert")
    prefectures, hook_url = _prefectures(prefecture or []), _address(webhook or "")
    if webhook and not hook_url:
        raise typer.BadParameter("--webhook: it is not an address that starts with https://.")
    if replay and (len(places) > 1 or not isinstance(places[0], Path)):
        raise typer.BadParameter("--replay plays one folder.")
    if speed != 1 and not replay:
        raise typer.BadParameter("--speed needs --replay.")
    if name and not re.fullmatch(r"\w[\w.@-]{0,63}", name):
        raise typer.BadParameter("--name: use up to 64 letters, digits and . @ _ -")
    # What warrants a message warrants a map.
    lowest = min(lowest, alerting) if hook_url else lowest

    def source(place: httpx.URL | Path) -> Source:
        if not isinstance(place, Path):
            return Feed(place, journal, interval or _FEED_INTERVAL_S, once, lowest)
        if replay:
            return Replay(place, journal, speed)
        return Folder(place, journal, interval or _FOLDER_INTERVAL_S, once)

    logs.configure()
    logging.getLogger("jishindo_api.watch").setLevel(logging.INFO)
    with Service(server) as service:
        path = None
        if not replay:
            folder = state_dir or platformdirs.user_state_path("jishindo") / "watch"
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            path = folder / f"{digest([service.url, name or ascii(str(places[0]))])[:16]}.sqlite"
        with contextlib.closing(Journal(path)) as journal:
            mapper = Mapper(service, journal, lowest, uuid.uuid4().hex if replay else None)
            if once:
                # A folder is read only once, and a new service needs all of it.
                with contextlib.suppress(ServiceError):
                    mapper.meet()
            hook = hook_url and Webhook(
                hook_url, journal, alerting, prefectures, public_url or service.url, replay
            )
            name = None if once or replay else name or _name(places[0])
            if name:
                display.note(f"Watching as {name}. Ctrl-C stops it.")
            try:
                Watcher(name, list(map(source, places)), service, journal, mapper, hook or None).run()
            except KeyboardInterrupt:
                if not name:
                    raise
                display.note(
                    f"Stopped. The pages say so until it runs again, or `jishindo watchers --forget {name}`."
                )


def watchers(
    server: Server = LOCAL,
    forget: Annotated[
        str | None, typer.Option(metavar="NAME", help="It was retired on purpose: stop warning of it.")
    ] = None,
) -> None:
    """Show how each watcher stands."""
    with Service(server) as service:
        if forget:
            service.forget(forget)
        found = service.identity()["watchers"]
    for each in found:
        lines = (
            f"{each['name']}: {each['state']}, last heard {each['last_heard']}",
            each["message"],
            *each["warnings"],
        )
        print("\n  ".join("".join(filter(str.isprintable, line)) for line in lines))
    if not found:
        print("Nothing is watching.")
