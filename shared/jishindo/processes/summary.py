"""The output `summary`, which every job has."""

import json
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path

from jishindo._version import __version__
from jishindo.errors import in_both
from jishindo.processes.definition import SUMMARY, Inputs, Outcome


def write_summary(
    folder: Path,
    outcome: Outcome,
    *,
    process_id: str,
    job_id: str,
    submitted_s: float,
    inputs: Inputs,
    parts: int,
    timings_s: Mapping[str, float],
) -> None:
    summary = {
        "process": process_id,
        "job": job_id,
        "version": __version__,
        "submitted": datetime.fromtimestamp(submitted_s, UTC).isoformat(timespec="seconds"),
        "message": outcome.message.en,
        "message_ja": outcome.message.ja,
        **in_both("warnings", outcome.warnings),
        **outcome.summary,
        "inputs": inputs.model_dump(mode="json"),
        "parts": parts,
        "timings_s": {name: round(seconds, 4) for name, seconds in timings_s.items()},
    }
    text = json.dumps(summary, ensure_ascii=False, indent=2, allow_nan=False)
    (folder / SUMMARY.filename).write_bytes(text.encode())
