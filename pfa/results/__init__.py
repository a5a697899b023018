"""A result: its storage, and the questions that it answers without a new simulation. Private: import from `pfa`."""
