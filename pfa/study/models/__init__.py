"""The `[model]` table: a file for each kind, which knows how to build its model. Private: import from `pfa`."""
