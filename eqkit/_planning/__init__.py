"""Power, sample size and critical regions, before there are data."""
