"""Options that several groups of commands take."""

from pathlib import Path
from typing import Annotated

import typer

LOCAL = "http://127.0.0.1:8000"
Server = Annotated[str, typer.Option(envvar="JISHINDO_SERVER", metavar="URL", help="The service.")]
DataDir = Annotated[
    Path | None,
    typer.Option(envvar="JISHINDO_DATA_DIR", metavar="DIR", help="Where jobs and results are kept."),
]
