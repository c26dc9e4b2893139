"""`python -m benchmarks.live_page`: from a report appearing in a feed to an open page showing its map."""

import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measure import heading, row
from tests.api.watching import kumamoto, listed
from tests.feeds import FeedServer
from tests.support import COMMAND, Service, real, started, tool, until

INTERVAL_S, TARGET_S = 1, 5


def main() -> None:
    heading()
    first, *rest = kumamoto()
    with (
        tempfile.TemporaryDirectory() as scratch,
        FeedServer() as feed,
        Service(Path(scratch) / "data", workers=2) as service,
        service.http() as http,
        sync_playwright() as playwright,
    ):
        census = real("exposure/census2020_mesh500.csv.gz")
        stored = http.post("/files", params={"name": census.name}, content=census.read_bytes()).json()
        http.put(f"/standing-files/population/{stored['sha256']}?name={census.name}").raise_for_status()
        browser = playwright.chromium.launch(
            executable_path=tool("chromium", "chromium-browser", "google-chrome")
        )
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.goto(service.url)
        options = [f"--server={service.url}", f"--interval={INTERVAL_S}", f"--state-dir={scratch}/state"]
        with started([*COMMAND, "watch", feed.list, *options], stderr=subprocess.DEVNULL):
            page.locator("#checked .well").wait_for()
            start = time.perf_counter()
            feed.publish(first)
            until(lambda: page.locator("#earthquakes li").count())
            listed_s = time.perf_counter() - start
            page.goto(f"{service.url}/ui/earthquakes/{listed(http)[0]['id']}")
            page.locator("#showing").wait_for()

            # A frame takes this id once it has been drawn.
            def shown() -> str | None:
                return page.get_attribute("#report", "src")

            waits_s = []
            for path in rest:
                before, start = shown(), time.perf_counter()
                feed.publish(path)
                until(lambda before=before: shown() != before)
                waits_s.append(time.perf_counter() - start)
    limit_s, target = TARGET_S + INTERVAL_S, f"{TARGET_S} s beyond the polling interval of {INTERVAL_S} s"
    row(
        "2026 Kumamoto's first report, to the open list of earthquakes",
        f"{listed_s:.1f} s",
        target,
        listed_s <= limit_s,
    )
    row(
        f"Its {len(rest)} later reports, to the map drawn on the open page",
        f"median {statistics.median(waits_s):.1f} s, longest {max(waits_s):.1f} s",
        target,
        max(waits_s) <= limit_s,
    )


if __name__ == "__main__":
    main()
