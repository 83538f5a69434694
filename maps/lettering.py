"""Text for sheets: measured without a renderer, wrapped, and drawn quickly."""

from functools import cache

import numpy as np
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.colors import to_rgba
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.path import Path as Outline
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

MM_PER_POINT = 25.4 / 72
FONT = "DejaVu Sans"  # ships with matplotlib, and covers Latin, Greek and Cyrillic


@cache
def _font(bold: bool) -> FontProperties:
    return FontProperties(family=FONT, weight="bold" if bold else "normal")


@cache
def _advance(character: str, bold: bool) -> float:
    font = get_font(findfont(_font(bold)))
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 65536 / 100


def printable(text: object) -> str:
    """One line with no control characters, which have no glyph."""
    return "".join(c if c.isprintable() or c == "\u00a0" else " " for c in str(text))


def text_width(text: str, size: float, bold: bool = False) -> float:
    """Millimetres taken at `size` points."""
    return sum(_advance(character, bold) for character in printable(text)) * size * MM_PER_POINT


def line_height(size: float) -> float:
    return 1.3 * size * MM_PER_POINT


def wrap(text: str, width: float, size: float, bold: bool = False, most: int = 12) -> list[str]:
    """Lines no wider than `width` mm, the last of `most` ending in an ellipsis if more would follow."""
    lines: list[str] = []
    rest = printable(text).strip()
    while rest and len(lines) < most:
        ends = np.cumsum([_advance(character, bold) for character in rest]) * size * MM_PER_POINT
        fitting = max(1, int(np.searchsorted(ends, width, side="right")))
        space = rest.rfind(" ", 0, fitting + 1)
        cut = space if fitting < len(rest) and space > 0 else fitting
        lines.append(rest[:cut])
        rest = rest[cut:].lstrip(" ")
    return [*lines[:-1], lines[-1][:-2] + "…"] if rest else lines


@cache
def lettering(text: str, bold: bool) -> Outline:
    """The outline of a text at 1 point, in millimetres."""
    vertices, codes = text_to_path.get_text_path(_font(bold), text)
    return Outline(np.reshape(vertices, (-1, 2)) * MM_PER_POINT / text_to_path.FONT_SCALE, codes)


class Label(Text):
    """One line that starts at its position. It skips matplotlib's layout, a third of a sheet's time."""

    def draw(self, renderer: RendererBase) -> None:
        x, y = self.get_transform().transform(self.get_position())
        pen = renderer.new_gc()
        pen.set_foreground(self.get_color())
        if isinstance(renderer, RendererAgg):
            pen.set_linewidth(0)
            pen.set_snap(False)
            scale = renderer.points_to_pixels(float(self.get_fontsize())) / MM_PER_POINT
            place = Affine2D().scale(scale).rotate_deg(self.get_rotation()).translate(x, y)
            outline = lettering(self.get_text(), self.get_fontweight() == "bold")
            renderer.draw_path(pen, outline, place, to_rgba(self.get_color()))
        else:
            y = renderer.get_canvas_width_height()[1] - y if renderer.flipy() else y
            renderer.draw_text(pen, x, y, self.get_text(), self.get_fontproperties(), self.get_rotation())
        pen.restore()
