"""`[model.mesh]`: building a part from it, pooling its points, and finding where its risk is."""
