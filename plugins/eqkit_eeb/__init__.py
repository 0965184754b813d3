"""The B-value and the empirical equivalence bound (Zhao, Caffo and Ewen)."""
