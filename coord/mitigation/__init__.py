"""The smallest changes that make failing stations pass."""
