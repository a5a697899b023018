"""Cycle counting, mean stress, damage and creep. Private: import from `pfa`."""
