"""Holds the last release: its signatures, its results, and the numbers of every stored model.

These tests use the public API only, and nothing from the other tests, so that they need no edit
when either changes. `pinned/` was written by releases, through tests/tools/pin_release.py. What
differs from it on purpose is listed in `changes.py`.
"""
