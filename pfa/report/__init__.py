"""Figures and the HTML page. Private: import from `pfa`."""
