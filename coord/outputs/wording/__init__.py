"""The words of the outputs, by language, on top of those of the maps."""

from pathlib import Path

from maps.texts import Texts, texts


def wording(language: str) -> Texts:
    return texts(language, Path(__file__).parent)
