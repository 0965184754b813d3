"""Data and independent computations that the tests share."""
