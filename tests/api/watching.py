"""What the tests of the watcher and of the list of earthquakes share."""

from tests.support import real

TABLE = "観測点名,市区町村,計測震度\n宇城市豊野町,宇城市,6.6\n八代市千丁町,八代市,6.2\n"


def reports(folder):
    """In the order of issue."""
    return sorted(real(f"live/{folder}").iterdir())


def kumamoto():
    """Four regional reports, two of stations, and the refined hypocentre."""
    return reports("jma_json/2026_kumamoto")


def amakusa():
    """One regional report, the hypocentre, and one of stations."""
    return reports("xml/2026_amakusa")


def listed(http, **query):
    return http.get("/earthquakes", params=query).json()["earthquakes"]


def maps(client):
    """The status documents, oldest first."""
    return [job for job in client.jobs(1000)[::-1] if job["processID"] == "shaking-map"]
