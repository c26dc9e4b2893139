"""What a job type declares. This side is light: the API loads it without any numerical library."""

import json
import re
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Protocol, TypeVar, cast, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field
from pydantic_core import PydanticUndefined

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


def plain_name(name: object) -> str:
    """A file's name is only ever shown, never used as a path."""
    last = re.split(r"[/\\]", str(name or ""))[-1]
    return "".join(letter for letter in last if letter.isprintable() or letter == "\u3000")[-200:] or "upload"


# Where an input file lies.
Locate = Callable[[File], Path]


@dataclass(frozen=True)
class Words:
    """What a form says of an input."""

    label: Text
    help: Text
    choices: Mapping[str, Text]


def asked(
    label: Text,
    help: Text,
    default: Any = PydanticUndefined,
    *,
    choices: Mapping[str, Text] | None = None,
    **constraints: Any,
) -> Any:
    """Pydantic's `Field`, with the input's words. `choices` names those values that don't speak for themselves."""
    declared = Field(default, description=help.en, **constraints)
    declared.metadata.append(Words(label, help, choices or {}))
    return declared


def _listed(value: object) -> object:
    """One value stands for a list of one, and a form's `0.1,0.2` or `[0.1, 0.2]` for a list."""
    if isinstance(value, str):
        return [item.strip() for item in value.strip("[] ").split(",")]
    return value if isinstance(value, list) else [value]


Many = Annotated[list[T], BeforeValidator(_listed), Field(min_length=1)]


Seed = Annotated[
    int,
    asked(
        Text("Seed", "乱数のシード"),
        Text(
            "Default: a new one, which the summary reports.",
            "空欄なら新しく決め、結果に記録します。同じシードなら同じ波になります。",
        ),
        default_factory=lambda: secrets.randbits(32),
        ge=0,
        lt=2**53,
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
    asked(
        Text("Epicentre", "震央"),
        Text(
            "Latitude and longitude, for sites that are given by position.",
            "緯度, 経度。地点を緯度・経度で指定する場合に必要です。",
        ),
    ),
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
    def words(cls, name: str) -> Words:
        return next(each for each in cls.model_fields[name].metadata if isinstance(each, Words))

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
    description: Text
    # Made by a worker on first request, from the files that the merge left.
    on_request: bool = False
    # Whether `?format=` and `?waves=` give a selection of it as text.
    holds_waves: bool = False
    # Whether a job with these inputs has it.
    applies: Callable[[Mapping[str, Any]], bool] = lambda inputs: True
    # Whether making it for these inputs is so slow that it must not hold up the urgent worker.
    bulk: Callable[[Mapping[str, Any]], bool] = lambda inputs: False


SUMMARY = Output(
    "summary",
    "summary.json",
    JSON,
    Text("Headline figures, warnings, resolved inputs and timings", "概要・警告・入力"),
)


def report_output(description: str) -> Output:
    return Output(
        "report",
        "report.html",
        "text/html; charset=utf-8",
        Text(description, "報告書（1ファイル）"),
        on_request=True,
    )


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


class Preview(NamedTuple):
    """The table whose first rows the command line prints."""

    output: str
    # The name, the heading, and the format of a number.
    columns: Sequence[tuple[str, str, str]]


@dataclass(frozen=True)
class Process:
    """
    A job type. The rest of it lies beside its `inputs.py`, and is imported when it is needed:

    - `steps.py` has the functions of `Steps`.
    - `report.py` has `html(summary, result)`, which fills `report.html` from the merge's folder.
    - `example.py` has `inputs()`, which run with no outside data.
    - `exports.py`, if other outputs are made on request, has `write(output, summary, result, target)`.
    - `check.py`, if there is one, has `check(inputs, path)`. It runs at submission, and raises InputError
      or returns the bytes of disk that the job needs.
    """

    id: str
    title: str
    # The short name that the pages use.
    label: Text
    description: Text
    inputs: type[Inputs]
    outputs: tuple[Output, ...]
    queue: str
    # Its form shows these inputs, and folds the rest away.
    main_inputs: tuple[str, ...] = ()
    preview: Preview | None = None
    # The inputs whose files an administrator can keep for everyone. Each has a function of a file's name
    # and path, which raises InputError if the file can't serve.
    standing: Mapping[str, Callable[[str, Path], object]] = field(default_factory=dict)

    @property
    def _package(self) -> str:
        return self.inputs.__module__.rpartition(".")[0]

    def steps(self) -> Steps:
        return cast(Steps, import_module(f"{self._package}.steps"))

    def example(self) -> dict[str, Any]:
        return dict(import_module(f"{self._package}.example").inputs())

    def check(self, inputs: Inputs, path: Locate) -> int:
        name = f"{self._package}.check"
        return int(import_module(name).check(inputs, path)) if find_spec(name) else 0

    def render(self, output: str, result: Path, target: Path) -> None:
        """Write an output that is made on request. The merge in `result` may be an earlier release's."""
        summary = json.loads((result / SUMMARY.filename).read_bytes())
        if output == "report":
            target.write_bytes(import_module(f"{self._package}.report").html(summary, result).encode())
        else:
            import_module(f"{self._package}.exports").write(output, summary, result, target)

    def outputs_for(self, inputs: Mapping[str, Any]) -> list[Output]:
        return [output for output in self.outputs if output.applies(inputs)]

    def output(self, name: str) -> Output | None:
        return next((output for output in self.outputs if output.name == name), None)
