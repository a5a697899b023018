"""S/N characterization. Private: import from `pfa`."""
