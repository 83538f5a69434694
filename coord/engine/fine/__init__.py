"""Fields for a map whose cells are smaller than the step between samples of the ground.

They are worked out for 32 neighbouring cells at once, only to save time. What cannot be settled within `TOLERANCE_DB`
is left to the engine's own loops.
"""

TOLERANCE_DB = 0.01
