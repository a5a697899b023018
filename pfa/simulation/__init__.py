"""Distributions, blocks, executors and the tail. Private: import from `pfa`."""
