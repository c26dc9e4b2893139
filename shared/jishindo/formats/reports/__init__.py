"""JMA's reports of the first minutes, from any provider. Light to import: no numerical library is loaded."""

from jishindo.formats.reports.earthquakes import Earthquake, by_earthquake, same_earthquake
from jishindo.formats.reports.reader import is_report, read_reports
from jishindo.formats.reports.report import KINDS, UNREPORTED, Area, Report, Source, Station

__all__ = [
    "KINDS",
    "UNREPORTED",
    "Area",
    "Earthquake",
    "Report",
    "Source",
    "Station",
    "by_earthquake",
    "is_report",
    "read_reports",
    "same_earthquake",
]
