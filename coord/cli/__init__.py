"""The `coord` command. Each command imports what it needs when it runs, so that help comes at once."""

from coord.cli import studies, inspection, mitigation, files, follow_up  # noqa: F401, I001 (registers them, in this order)
from coord.cli.app import main

__all__ = ["main"]
