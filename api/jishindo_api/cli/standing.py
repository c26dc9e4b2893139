"""`jishindo standing`, which manages the files that serve everyone's jobs on a running service."""

from pathlib import Path
from typing import Annotated

import typer

from jishindo.client import Client, ServiceError
from jishindo_api.cli import display
from jishindo_api.cli.options import LOCAL, Server

app = typer.Typer(
    help="Manage the files that serve everyone's jobs, such as a station directory.", no_args_is_help=True
)
Kind = Annotated[str, typer.Argument(metavar="KIND", help="The input that it serves as, such as `stations`.")]


@app.command()
def add(
    kind: Kind,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", exists=True, dir_okay=False)],
    server: Server = LOCAL,
) -> None:
    """As an administrator: check files, and let them serve every job that names none of this kind."""
    with Client(server) as client:
        for path in files:
            with display.busy("Checking…"):
                name = client.add_standing(kind, path)["name"]
            print(f"{name} now serves as `{kind}`.")


@app.command("list")
def list_files(server: Server = LOCAL) -> None:
    """Show each kind, the job types that take it, and its files."""
    with Client(server) as client:
        for kind, entry in client.standing_files().items():
            print(f"{kind}, for {', '.join(entry['processes'])}:", *([] if entry["files"] else ["none"]))
            for file in entry["files"]:
                print(f"  {file['sha256'][:8]} {file['name']}")


@app.command()
def remove(
    kind: Kind,
    name: Annotated[str, typer.Argument(metavar="FILE", help="Its name, or the digest that `list` shows.")],
    server: Server = LOCAL,
) -> None:
    """As an administrator: stop a file from serving. Jobs that used it keep it."""
    with Client(server) as client:
        files = client.standing_files().get(kind, {}).get("files", [])
        found = [each for each in files if name in (each["name"], each["sha256"][:8], each["sha256"])]
        if len(found) != 1:
            raise ServiceError(
                f"{len(found) or 'No'} files of `{kind}` are called {name!r}. See `jishindo standing list`."
            )
        client.remove_standing(kind, found[0]["sha256"])
    print("Removed.")
