"""A browser page that is watched for faults."""

from contextlib import contextmanager


@contextmanager
def watched_page(browser, *allowed, locale="ja-JP", width=1280):
    """Any error on it, or any request beyond the allowed addresses, fails the test."""
    context = browser.new_context(locale=locale, viewport={"width": width, "height": 900})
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
