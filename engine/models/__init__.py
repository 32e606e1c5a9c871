"""A fitted curve or density with its noise: what the bootstrap resamples from."""
