"""What a job type declares. This side is light: the API loads it without any numerical library."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, TypeVar, cast, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from jishindo.errors import InputError, Text

CSV = "text/csv; charset=utf-8"
JSON = "application/json"
NETCDF = "application/x-netcdf"

T = TypeVar("T")


class File(BaseModel):
    """A stored input file."""

    model_config = ConfigDict(frozen=True)
    name: str
    sha256: str
    size: int


# Where an input file lies.
Locate = Callable[[File], Path]


def _listed(value: object) -> object:
    """One value stands for a list of one, and a form's `0.1,0.2` or `[0.1, 0.2]` for a list."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("[] ").split(",")]
    return value if isinstance(value, list) else [value]


Many = Annotated[list[T], BeforeValidator(_listed), Field(min_length=1)]


Seed = Annotated[
    int,
    Field(
        default_factory=lambda: secrets.randbits(32),
        ge=0,
        lt=2**53,
        description="Default: a new one, which the summary reports.",
    ),
]


def _on_earth(place: list[float] | None) -> list[float] | None:
    if place and not (abs(place[0]) <= 90 and abs(place[1]) <= 360):
        raise InputError(
            "must be the latitude and then the longitude, in degrees",
            "緯度、経度の順に、度で指定してください",
        )
    return place


Epicentre = Annotated[
    Annotated[Many[float], Field(min_length=2, max_length=2)] | None,
    Field(description="Latitude and longitude, for sites that are given by position."),
    AfterValidator(_on_earth),
]


def _mentions(annotation: Any, kind: object) -> bool:
    if annotation is kind or getattr(annotation, "__origin__", None) is kind:
        return True
    return any(_mentions(argument, kind) for argument in get_args(annotation))


class Inputs(BaseModel):
    # A misspelt input must not fall back to a default in silence.
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @classmethod
    def takes_file(cls, name: str) -> bool:
        return name in cls.model_fields and _mentions(cls.model_fields[name].annotation, File)

    @classmethod
    def takes_name(cls, name: str) -> bool:
        """Whether one of a list of names can stand in place of a file."""
        return cls.takes_file(name) and _mentions(cls.model_fields[name].annotation, Literal)

    @classmethod
    def takes_many(cls, name: str) -> bool:
        return name in cls.model_fields and _mentions(cls.model_fields[name].annotation, list)


@dataclass(frozen=True)
class Output:
    name: str
    filename: str
    media_type: str
    description: str
    # Made by a worker on first request, from the files that the merge left.
    on_request: bool = False
    # Whether `?format=` and `?waves=` give a selection of it as text.
    holds_waves: bool = False
    # Whether a job with these inputs has it.
    applies: Callable[[Mapping[str, Any]], bool] = lambda inputs: True


SUMMARY = Output("summary", "summary.json", JSON, "Headline figures, warnings, resolved inputs and timings")


def report_output(description: str) -> Output:
    return Output("report", "report.html", "text/html; charset=utf-8", description, on_request=True)


@dataclass(frozen=True)
class Context:
    """What a step may use."""

    # Where it writes.
    folder: Path
    # Where an input file lies.
    path: Callable[[File], Path]
    # Reports the fraction done of this step. Raises once the job is cancelled, so call it often.
    progress: Callable[[float, str], None]


@dataclass(frozen=True)
class Outcome:
    message: Text
    summary: dict[str, Any]
    warnings: Sequence[Text] = field(default_factory=tuple)


class Steps(Protocol):
    """The module that does a job type's work. A step may run twice, and must then write the same data."""

    def warm_up(self) -> None:
        """Load what the first job would otherwise wait for."""

    def plan(self, inputs: Any, context: Context) -> int:
        """Check and split the job. Returns the number of parts."""

    def part(self, inputs: Any, context: Context, plan: Path, index: int) -> None: ...

    def merge(self, inputs: Any, context: Context, plan: Path, parts: Sequence[Path]) -> Outcome:
        """Write the outputs, and whatever those made on request will need."""

    def render(self, output: str, result: Path, target: Path) -> None: ...


@dataclass(frozen=True)
class Process:
    id: str
    title: str
    description: str
    inputs: type[Inputs]
    outputs: tuple[Output, ...]
    queue: str
    steps_module: str
    # A module whose `check(inputs, path)` raises InputError at submission, or returns the bytes of disk needed.
    check_module: str | None = None

    def steps(self) -> Steps:
        return cast(Steps, import_module(self.steps_module))

    def check(self, inputs: Inputs, path: Callable[[File], Path]) -> int:
        return int(import_module(self.check_module).check(inputs, path)) if self.check_module else 0

    def outputs_for(self, inputs: Mapping[str, Any]) -> list[Output]:
        return [output for output in self.outputs if output.applies(inputs)]

    def output(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name), None)
