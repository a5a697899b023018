"""JPL's method: a Weibull-Gamma curve fitted to the pooled lives. It is a cross-check, and decides nothing."""
