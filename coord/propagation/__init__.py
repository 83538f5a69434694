"""The propagation models. Each module's public function is `field_strength`."""

from coord.propagation import p1546, p1812

__all__ = ["p1546", "p1812"]
