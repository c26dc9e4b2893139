"""What the reports' templates share with the web pages'."""

import json
import re
from typing import Any

from markupsafe import Markup, escape


def both(en: object, ja: object) -> Markup:
    """Both languages; the page shows one."""
    return Markup('<span class="en" lang="en">{}</span><span class="ja" lang="ja">{}</span>').format(en, ja)


def ticks(text: str) -> Markup:
    return Markup(re.sub("`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def input_labels(inputs: Any) -> dict[str, str]:
    """From a job's model of inputs: what a Japanese page says in place of each one's name."""
    return {name: inputs.words(name).label.ja for name in inputs.model_fields}


def script_json(value: object) -> Markup:
    # With no `<`, users' text can't close the element.
    return Markup(json.dumps(value, ensure_ascii=False, separators=(",", ":")).replace("<", "\\u003c"))
