"""What is on the ground, and its file formats. Internal to coord800: programs use the `coord` package."""

__all__: list[str] = []
