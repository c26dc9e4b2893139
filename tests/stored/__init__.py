"""Data folders as releases wrote them, on made-up inputs. Never change one: `python -m tests.stored` adds this version's."""

from pathlib import Path

FOLDER = Path(__file__).parent
MODELS = {
    "site-model-fit": "json",
    "wave-model-fit": "json",
    "wave-library": "zip",
    "green-function-fit": "json",
    "station-terms-fit": "json",
}


def model_files(process):
    return sorted(FOLDER.glob(f"*/{process}.{MODELS[process]}"))
