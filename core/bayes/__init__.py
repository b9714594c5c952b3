"""The Bayesian GMCL. Only `density` and `sampler` need NumPyro."""
