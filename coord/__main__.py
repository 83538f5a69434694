"""`python -m coord`, for where the `coord` command is not on the path."""

from coord.cli import main

main()
