"""What the figures have in common."""

import functools
import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from lpx.atomic import write_atomically
from lpx.errors import InputError

# Okabe and Ito's colours, which colour-blind readers can tell apart; the dashes survive grey print.
COLOURS = ["#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#000000"]
DASHES = ["-", "--", "-.", ":"]
FAILURE = "#D55E00"
WIDTH = 7.0
DPI = 200
_SETTINGS: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,  # journals refuse Type 3
}


def styled() -> Any:
    """The context in which to draw and to render."""
    return matplotlib.rc_context(_SETTINGS)


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure((width, height), layout="constrained")


def line_style(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def plain(text: str, longest: int = 70) -> str:
    """A user's text as a label: no formula, and not so long that it squeezes the plot out."""
    if len(text) > longest:
        text = "…" + text[1 - longest :]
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


_PIXELS_PER_INCH = 100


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
