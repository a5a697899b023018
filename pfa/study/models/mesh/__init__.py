"""`[model.mesh]`: reading it for a part (_build.py), pooling its points (_pooling.py), and where its risk is (_findings.py)."""
