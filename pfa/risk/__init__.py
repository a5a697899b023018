"""The failure distribution and what follows from it. Private: import from `pfa`."""
