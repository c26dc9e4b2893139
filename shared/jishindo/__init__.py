"""Japanese earthquake ground motion. The names in `__all__` are the whole public Python interface."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jishindo._version import __version__

if TYPE_CHECKING:
    from jishindo.client import Client, Job, JobError, ServiceError
    from jishindo.formats.records.files import read_records
    from jishindo.local import run
    from jishindo.models.nishikawa_miyajima import estimate_sv12
    from jishindo.motion.intensity import jma_intensity
    from jishindo.motion.spectra import response_spectra

__all__ = [
    "Client",
    "Job",
    "JobError",
    "ServiceError",
    "__version__",
    "estimate_sv12",
    "jma_intensity",
    "read_records",
    "response_spectra",
    "run",
]

# Loaded on first use, so that the client doesn't pay for the kernels, nor the kernels for the client.
_HOMES = {
    **dict.fromkeys(("Client", "Job", "JobError", "ServiceError"), "client"),
    "run": "local",
    "read_records": "formats.records.files",
    "estimate_sv12": "models.nishikawa_miyajima",
    "jma_intensity": "motion.intensity",
    "response_spectra": "motion.spectra",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'jishindo' has no attribute {name!r}")
    return getattr(import_module(f"jishindo.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
