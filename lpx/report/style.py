"""What the figures have in common."""

import functools
import io
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lpx.disk import write_atomically
from lpx.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart; the dashes survive grey print.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":", (0, (7, 1.5)), (0, (3, 1, 1, 1, 1, 1))]
MARKERS = ["o", "s", "^", "D", "v", "P", "X"]
COLUMN = 3.35
"""Inches: one column of a two-column paper. Figures are drawn at the size at which they print."""
DPI = 300
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7.5,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1,
    "legend.labelspacing": 0.3,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "grid.color": "0.92",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
}


class Drawing(NamedTuple):
    name: str
    """Of its files, without the suffix."""
    caption: str
    """It explains the marks, and holds the caveats: none is printed in the figure."""
    figure: Figure
    data: pd.DataFrame
    """What is drawn."""


def styled() -> Any:
    """The context in which to draw and to render."""
    return matplotlib.rc_context(_SETTINGS)


def new_figure(height: float, width: float = COLUMN) -> Figure:
    return Figure((width, height), layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    """The first 42 differ in colour or dashes."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": DASHES[index % len(DASHES)],
        "marker": MARKERS[index % len(MARKERS)],
    }


def stacked_panels(count: int, names: Sequence[str], height: float = 1.7) -> Figure:
    """One below the other, with room for a legend of these names."""
    columns, labels = _legend_layout(names)
    lines = sum(1 + label.count("\n") for label in labels)
    figure = new_figure(0.15 + count * height + 0.14 * -(-lines // columns))
    for axes in figure.subplots(count, squeeze=False).flat:
        axes.grid()
    return figure


def add_legend(figure: Figure, styles: Mapping[str, Mapping[str, Any]]) -> None:
    columns, labels = _legend_layout(list(styles))
    handles = [Line2D([], [], **style) for style in styles.values()]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns)


def _legend_layout(names: Sequence[str]) -> tuple[int, list[str]]:
    labels = [textwrap.fill(plain(name, 130), 46) for name in names]
    return 2 if max(map(len, labels)) <= 19 else 1, labels


def plain(text: str, longest: int = 70) -> str:
    """A user's text as a label: no formula, and not so long that it squeezes the plot out."""
    if len(text) > longest:
        text = f"{text[: longest // 3]}…{text[1 + longest // 3 - longest :]}"
    return text.replace("$", r"\$")


def render(figure: Figure, suffix: str) -> bytes:
    """The same runs give the same bytes: no date goes in."""
    content = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        metadata = {"CreationDate": None} if suffix == "pdf" else {}
        figure.savefig(content, format=suffix, dpi=DPI, metadata=metadata)
    return _with_palette(content) if suffix == "png" else content.getvalue()


def _with_palette(png: io.BytesIO) -> bytes:
    """A third of the size, which counts where a page embeds it."""
    from PIL import Image

    smaller = io.BytesIO()
    image = Image.open(png).convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    image.save(smaller, "png", optimize=True, dpi=(DPI, DPI))
    return smaller.getvalue()


_PIXELS_PER_INCH = 120


def showable(figure: Figure) -> Figure:
    vars(figure)["_repr_png_"] = functools.partial(_png, figure)
    return figure


def check_picture_path(path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf") or path.is_dir():
        raise InputError(f"cannot draw into {path}: it must be a file that ends in .png or .pdf")
    if not path.parent.is_dir():
        raise InputError(f"cannot draw into {path}: there is no folder {path.parent}")


def save_picture(figure: Figure, path: Path) -> None:
    with styled():
        write_atomically(path, render(figure, path.suffix[1:].lower()))


def _png(figure: Figure) -> tuple[bytes, dict[str, Any]]:
    with styled():
        content = render(figure, "png")
    return content, {"width": round(_PIXELS_PER_INCH * figure.get_figwidth())}
