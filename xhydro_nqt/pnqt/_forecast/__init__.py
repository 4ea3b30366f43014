"""Ensemble outlooks from a generator, and their skill on years left out."""
