"""The study file, and running it. Private: import from `pfa`."""
