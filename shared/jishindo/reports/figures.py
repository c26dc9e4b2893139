"""Matplotlib figures for reports. Users' text goes in the page around a figure, never into it."""

import base64
import io
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, NullFormatter

from jishindo.motion.arrays import Floats

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
INK, RULE = "#1b2430", "#c9ced6"
_BETWEEN = "\x1f"


def figure(width_in: float, height_in: float) -> Figure:
    drawn = Figure(figsize=(width_in, height_in), layout="constrained")
    # An unseen frame, so that the tight box in saving can grow the picture but not shrink it.
    drawn.add_artist(Rectangle((0, 0), 1, 1, fill=False, linewidth=0))
    return drawn


class Picture(NamedTuple):
    """A figure as a data URL in each language."""

    en: str
    ja: str


def _data_url(drawn: Figure) -> str:
    stream = io.BytesIO()
    # The labels of a map with a fixed aspect can run off the edge.
    drawn.savefig(
        stream, format="png", dpi=130, bbox_inches="tight", pad_inches=0.02, metadata={"Software": None}
    )
    return "data:image/png;base64," + base64.b64encode(stream.getvalue()).decode()


@cache
def _japanese_font() -> str:
    # Not imported, since that would make it every figure's font.
    spec = find_spec("matplotlib_fontja")
    assert spec and spec.origin
    font_manager.fontManager.addfont(Path(spec.origin).parent / "fonts" / "ipaexg.ttf")
    return "IPAexGothic"


def label(en: str, ja: str) -> str:
    """Text for a figure. It is given to matplotlib whole, and `picture` draws each language in turn."""
    return f"{en}{_BETWEEN}{ja}"


def picture(drawn: Figure) -> Picture:
    pairs = {
        text: text.get_text().split(_BETWEEN) for text in drawn.findobj(Text) if _BETWEEN in text.get_text()
    }
    for text, (en, _) in pairs.items():
        text.set_text(en)
    english = _data_url(drawn)
    for text, (_, ja) in pairs.items():
        text.set(text=ja, fontfamily=["DejaVu Sans", _japanese_font()])
    # The English layout has room enough, and takes half the time.
    drawn.set_layout_engine("none")
    return Picture(english, _data_url(drawn))


def logarithmic(axes: Axes, which: str) -> None:
    axes.set(**{f"{name}scale": "log" for name in which})
    for axis in (axes.xaxis if name == "x" else axes.yaxis for name in which):
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color=RULE, linewidth=0.5)
    axes.set_axisbelow(True)


def decades(values: Floats) -> tuple[float, float]:
    """Limits that hold the values and at least one labelled power of ten at each end."""
    return 10 ** np.floor(np.log10(values.min() / 1.05)), 10 ** np.ceil(np.log10(values.max() * 1.05))


def dot_size(count: int) -> float:
    return float(np.clip(2000 / max(1, count), 2, 22))


def against_prediction(axes: Axes, limits: tuple[float, float], standard_error: float) -> None:
    """The frame for observed against predicted Sv: the line of equality, and one error each side."""
    line = np.array(limits)
    axes.plot(line, line, color=INK, linewidth=1)
    axes.fill_between(
        line, line / 10**standard_error, line * 10**standard_error, color=INK, alpha=0.08, linewidth=0
    )
    logarithmic(axes, "xy")
    axes.set(
        xlim=limits,
        ylim=limits,
        aspect="equal",
        xlabel=label("Estimated Sv 1-2 s, cm/s", "Sv 1-2 s の推定値 (cm/s)"),
    )


def trace(axes: Axes, wave_gal: Floats, duration_s: float, name: str, colour: str) -> None:
    """`name` may be a `label`."""
    peak = f"  {np.abs(wave_gal).max():.4g} gal"
    axes.plot(np.linspace(0, duration_s, len(wave_gal)), wave_gal, color=colour, linewidth=0.6)
    axes.text(
        0.99,
        0.92,
        _BETWEEN.join(each + peak for each in name.split(_BETWEEN)),
        transform=axes.transAxes,
        ha="right",
        va="top",
        fontsize=9,
    )
    axes.set(ylabel="gal", xlim=(0, duration_s))
