"""`jishindo tokens`, which works on the data folder, whether or not the service is running."""

from typing import Annotated

import typer

from jishindo.jobs.files import default_data_dir
from jishindo_api.cli import display
from jishindo_api.cli.options import DataDir
from jishindo_api.tokens import Tokens

app = typer.Typer(
    help="Manage API tokens. With the first one, the service asks for sign-in.", no_args_is_help=True
)
Name = Annotated[str, typer.Argument(metavar="NAME", help="Whose it is. Jobs and files belong to this name.")]


@app.command()
def add(
    name: Name,
    data_dir: DataDir = None,
    admin: Annotated[bool, typer.Option("--admin", help="It may set the files that serve everyone.")] = False,
) -> None:
    """Make a token and print it."""
    print(Tokens(folder := data_dir or default_data_dir()).add(name, admin))
    display.note(
        f"For the service in {folder}. It can't be shown again. Sign in to the pages with it, or set JISHINDO_TOKEN."
    )


@app.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """Show the tokens' names."""
    for name, entry in Tokens(data_dir or default_data_dir()).names().items():
        print(entry["created"], name, *(["(administrator)"] if entry.get("admin") else []))


@app.command()
def revoke(name: Name, data_dir: DataDir = None) -> None:
    """Stop a token from working, at once."""
    Tokens(data_dir or default_data_dir()).revoke(name)
    print("Revoked.")
