"""How results are shown. Internal to coord800: programs use the `coord` package."""

__all__: list[str] = []
