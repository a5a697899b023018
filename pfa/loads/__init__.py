"""Time histories. Private: import from `pfa`."""
