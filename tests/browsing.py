"""A browser page that is watched for faults, and what the tests do on it."""

from contextlib import contextmanager

from playwright.sync_api import expect

expect.set_options(timeout=90_000)

ESTIMATE = "/ui/processes/site-estimate"
TABLE = """震度情報
都道府県,観測点名,緯度,経度,計測震度,最大加速度(gal)
熊本県,益城町宮園,32.783,130.817,6.7,899.1
熊本県,大津町大津,32.883,130.867,6.1,1791.3
大分県,別府市鶴見,33.3,131.467,5.5,1155
熊本県,故障中,32.8,130.7,欠測,
"""


@contextmanager
def watched_page(browser, *allowed, locale="ja-JP", width=1280, height=900):
    """Any error on it, or any request beyond the allowed addresses, fails the test."""
    context = browser.new_context(locale=locale, viewport={"width": width, "height": height})
    page = context.new_page()
    faults, page.forgiven = [], []

    def gate(route):
        if route.request.url.startswith((*allowed, "file:", "data:", "blob:")):
            route.continue_()
        else:
            faults.append(route.request.url)
            route.abort()

    context.route("**/*", gate)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    try:
        yield page
    finally:
        context.close()
    # Only now, since a page that polls is refused until it closes.
    for refusal in page.forgiven:
        assert any(refusal in str(fault) for fault in faults), f"no {refusal}"
        faults = [fault for fault in faults if refusal not in str(fault)]
    assert not faults, faults


def forgive(page, status):
    """The browser logs every refused request, and these were meant to be."""
    page.forgiven.append(f"status of {status}")


def upload(page, selector, name, content):
    page.set_input_files(selector, {"name": name, "mimeType": "application/octet-stream", "buffer": content})


def example(page, service, process):
    page.goto(f"{service.url}/ui/processes/{process}")
    page.click("#example")
    expect(page.locator("#result, #problem").locator("visible=true")).to_be_visible()
    assert page.inner_text("#problem") == ""


def fits_the_first_screen(page, rows=1):
    """Of an earthquake's page, or of a map's. Boxes in a frame are measured from the page's own corner."""
    report, size = page.frame_locator("#report"), page.viewport_size
    for part in ("#quake", ".lead:visible", ".figures:visible", "#map", f"#towns tbody tr:nth-child({rows})"):
        box = report.locator(part).first.bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= size["height"], (part, box)
        assert box["x"] + box["width"] <= size["width"], (part, box)
    assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
