"""Fields for a map that is finer than its terrain model, worked out for 32 neighbouring cells at once.

All of it only saves time. What it cannot settle within `TOLERANCE_DB`, it leaves to the engine's own loops.
"""

TOLERANCE_DB = 0.01
