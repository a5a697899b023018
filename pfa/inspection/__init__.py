"""Cracks that are inspected: their kind of failure curve, with all that the shared layers ask of it."""
