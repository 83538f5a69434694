"""QGIS styles for the notification's layers, in the colours of the maps."""

from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from matplotlib.colors import to_rgb

from coord.areas.layers import CLAUSES
from coord.notification.edition import Edition
from coord.notification.wording import wording
from maps import palette
from maps.lettering import printable
from maps.palette import SYMBOLS, Style

_RULE_COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7")


def layer_styles(edition: Edition) -> dict[str, str]:
    """QML by layer."""
    say, deviation = wording("en"), edition.inputs.settings.deviation
    colours = palette.power_colours([low for low, _ in deviation.classes_dbm], deviation.reduced_power_dbm)
    rules = sorted({printable(rule_id) for rule_id, _ in edition.binding})
    kinds = [(kind, f"{say(f'kind.{kind}')} ({clause})", SYMBOLS[kind]) for kind, clause in CLAUSES.items()]
    classes = [
        (f"{low:g}", say("applied_value.reduced_power", low=say.number(low), high=say.number(high)), Style(fill=colour))
        for (low, high), colour in zip(deviation.classes_dbm, colours[1:], strict=True)
    ]
    styles = {
        "deviation_areas": _categorised("deviation", kinds),
        "power_classes": _categorised("min_eirp_dbm", classes),
        "binding_rules": _categorised(
            "rule_id", [(rule, rule, Style(fill=_RULE_COLOURS[n % len(_RULE_COLOURS)])) for n, rule in enumerate(rules)]
        ),
        "unchecked_areas": _categorised("1", [("1", say("legend.unchecked_area"), SYMBOLS["unchecked_area"])]),
    }
    return {name: styles[name] for name in edition.layers}


def _categorised(attribute: str, classes: Iterable[tuple[str, str, Style]]) -> str:
    root = Element("qgis", version="3.22.0", styleCategories="Symbology")
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr=attribute)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, (value, label, style) in enumerate(classes):
        SubElement(categories, "category", value=value, label=label, symbol=str(number), render="true")
        symbol = SubElement(symbols, "symbol", type="fill", name=str(number), alpha="0.8")
        options = SubElement(SubElement(symbol, "layer", {"class": "SimpleFill", "enabled": "1"}), "Option", type="Map")
        look = {
            "color": _colour(style.fill or style.stroke),
            "style": "solid" if style.fill else "f_diagonal" if style.hatch else "no",
            "outline_color": _colour(style.stroke or style.fill),
            "outline_style": "dash" if style.dash else "solid",
            "outline_width": str(style.width),
            "outline_width_unit": "Point",
        }
        for name, setting in look.items():
            SubElement(options, "Option", type="QString", name=name, value=setting)
    return tostring(root, encoding="unicode")


def _colour(code: str) -> str:
    return ",".join(str(round(255 * part)) for part in (*to_rgb(code), 1))
