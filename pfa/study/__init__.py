"""The study file, running it, and the stored result. Private: import from `pfa`."""
