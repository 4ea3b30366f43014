"""Duration curves at gauges: observed ones, and the index flow model."""
