"""The study's `[mitigation]` table."""

from coord.study.keys import Table


class MitigationSettings(Table):
    pass
