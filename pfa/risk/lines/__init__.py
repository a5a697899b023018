"""The second estimate, by line sampling. It shares no trial, curve, grid, smoothing or search with the first."""
