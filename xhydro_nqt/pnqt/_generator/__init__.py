"""Generators of synthetic flows: the processes that scores may follow, and scenarios."""
