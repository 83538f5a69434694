"""The maps' symbols as QGIS layer styles (QML)."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

from matplotlib.colors import to_rgb

from maps.lettering import MM_PER_POINT
from maps.palette import Style

_BRUSHES = {"rising": "b_diagonal", "crossed": "diagonal_x", "level": "horizontal", "upright": "vertical"}
_BRUSHES |= {"dotted": "f_diagonal"}
_SHAPES = {"mast": "arrow"}


def categorised(expression: str, classes: Mapping[str, tuple[str, Style]]) -> str:
    """A style that gives each value of a column or expression its label and symbol."""
    root = Element("qgis", version="3.28.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr=expression, symbollevels="0")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, (label, style)) in enumerate(classes.items()):
        SubElement(categories, "category", value=value, label=label, symbol=str(number), render="true")
        kind, painter, options = _symbol(style)
        symbol = SubElement(symbols, "symbol", type=kind, name=str(number), alpha="1")
        layer = SubElement(symbol, "layer", {"class": painter, "enabled": "1", "pass": "0"})
        table = SubElement(layer, "Option", type="Map")
        for name, option in options.items():
            SubElement(table, "Option", name=name, value=option, type="QString")
    return tostring(root, encoding="unicode")


def _colour(colour: str, opacity: int = 255) -> str:
    return ",".join([*(str(round(255 * part)) for part in to_rgb(colour)), str(opacity)]) if colour else "0,0,0,0"


def _symbol(style: Style) -> tuple[str, str, dict[str, str]]:
    width, pen = f"{style.width * MM_PER_POINT:.2f}", "dash" if style.dash else "solid"
    if style.line:
        return "line", "SimpleLine", {"line_color": _colour(style.stroke), "line_width": width, "line_style": pen}
    outline = {"outline_color": _colour(style.stroke), "outline_width": width, "outline_style": pen}
    if style.marker:
        marker = {"name": _SHAPES.get(style.marker, style.marker), "size": f"{1.3 * style.size * MM_PER_POINT:.1f}"}
        return "marker", "SimpleMarker", marker | {"color": _colour(style.fill)} | outline
    brush = _BRUSHES[style.hatch] if style.hatch else "solid" if style.fill else "no"
    colour = _colour(style.stroke) if style.hatch else _colour(style.fill, 200)
    return "fill", "SimpleFill", {"color": colour, "style": brush} | outline
