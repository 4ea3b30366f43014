"""Reading NetCDF files and Zarr stores by the CF conventions."""
