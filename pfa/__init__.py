"""Probabilistic failure assessment."""
