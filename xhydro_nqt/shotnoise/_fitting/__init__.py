"""Fitting the reservoirs and the pulses to a record, and judging the fit."""
