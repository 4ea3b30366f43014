"""Frequency analysis at gauges: L-moments, design floods and low flows, and droughts."""
