"""How the working response varies: the variance of any weighted sum of it, and resamples."""
