"""Formats that are known by their first lines but not read, so that a refusal can name them."""

import re

from jishindo.errors import InputError

# The order matters: CSMIP's first words are also those of COSMOS and GeoNet.
_SIGNATURES = {
    "COSMOS": r".*\(format v\d\d?\.\d+ with",
    "GeoNet": r"(?:un)?corrected accelerogram.*(?:gns|geonet|geological (?:&|and) nuclear)|.*gns science\s*\n *site ",
    "USGS SMC": r"\d (?:(?:un)?corrected accelerogram|velocity|displacement|response spectra|fourier amplitude|unknown)"
    r"(?:.*\n){1,6}.*(?:station *=|\*\s*\n)|\d (?:un)?corrected accelerogram",
    "CSMIP": r"(?:un)?corrected accelerogram(?: data| +\S+ +chan|.*\n.*(?:processed|uncorrected accelerogram))"
    r"|response and fourier amplitude spectra|(?:.*\n){3,}.*points of accel data equally spaced",
    "BHRC": r"\* ?vol ?\d",
    "alphanumeric SAC": r"(?:.*\n){0,3}(?:(?=.*-12345\.0).*\n){4}",
    "GSE2": r"(?:.*\n){0,9}WID2 \d{4}/",
    "Kinemetrics EVT": r"KMI[\x00-\x02]",
    "HDF5 or ASDF": r"\x89HDF",
    "MATLAB": r"MATLAB \d\.\d MAT-file",
}


def refuse(name: str, start: str) -> None:
    start = "\n".join(line[:160] for line in start.splitlines()) + "\n"
    known = next(
        (kind for kind, pattern in _SIGNATURES.items() if re.match(pattern, start, re.IGNORECASE)), None
    )
    if re.search(r"(?i)\.(?:kwin|win|win32|cnt)(?:\.gz)?$", name) and "\0" in start:
        known = "WIN or WIN32"
    if known:
        raise InputError(
            f"this file is in the {known} format, which is not read here. "
            "Convert it to miniSEED, binary SAC, or a CSV headed `time,ns,ew,ud` in s and gal.",
            f"{known} 形式のファイルには対応していません。miniSEED、バイナリの SAC、"
            "または time,ns,ew,ud（秒、gal）の CSV に変換してください。",
        )
