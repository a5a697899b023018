"""Failure models: drivers in, lives out. Private: import from `pfa`."""
