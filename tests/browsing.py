"""A browser page that is watched for faults."""

from contextlib import contextmanager


@contextmanager
def watched_page(browser, *allowed, locale="ja-JP", width=1280):
    """Any error on it, or any request beyond the allowed addresses, fails the test. `page.faults` lists them."""
    context = browser.new_context(locale=locale, viewport={"width": width, "height": 900})
    page = context.new_page()
    page.faults = faults = []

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
    assert faults == []


def forgive(page, status):
    """The browser logs every refused request, and these were meant to be."""
    assert any(f"status of {status}" in str(fault) for fault in page.faults)
    page.faults[:] = [fault for fault in page.faults if f"status of {status}" not in str(fault)]


def upload(page, selector, name, content):
    page.set_input_files(selector, {"name": name, "mimeType": "application/octet-stream", "buffer": content})
