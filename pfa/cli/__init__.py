"""Arguments, progress and exit codes. Private: import from `pfa`."""
