"""The commands that show how a figure comes about."""
