"""What every method shares: time, dask, models, seeds, units. Internal: no name is a promise."""
