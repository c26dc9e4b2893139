"""What the reports' templates share with the web pages'."""

import json
import re

from markupsafe import Markup, escape


def both(en: object, ja: object) -> Markup:
    """Both languages; the page shows one."""
    return Markup('<span class="en" lang="en">{}</span><span class="ja" lang="ja">{}</span>').format(en, ja)


def ticks(text: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def script_json(value: object) -> Markup:
    # With no `<`, users' text can't close the element.
    return Markup(json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"))
