"""A predictive distribution of the observed flow, given a hydrological model's."""
