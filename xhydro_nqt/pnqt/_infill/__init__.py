"""Filling gaps, and extending short records, from other gauges."""
