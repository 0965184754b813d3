"""Equivalence of two multivariate normal means (Clarkson 2010)."""
