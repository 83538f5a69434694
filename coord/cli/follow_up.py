"""The commands that look at finished results."""
