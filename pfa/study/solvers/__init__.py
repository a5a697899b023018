"""`[solvers.NAME]`: reading a table of runs, making runs and keeping them, and going on until a surrogate holds."""
