"""The study's `[output]` table."""

from typing import Literal

from coord.study.keys import Table


class OutputSettings(Table):
    languages: tuple[Literal["en", "lt"], ...] = ("en",)
