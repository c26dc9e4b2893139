"""Options that several groups of commands take."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None,
    typer.Option(envvar="JISHINDO_DATA_DIR", metavar="DIR", help="Where jobs and results are kept."),
]
