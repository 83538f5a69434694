"""The rules of agreements, and the checks of emitters against them."""
