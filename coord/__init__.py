"""Cross-border coordination of the 800 MHz band."""
