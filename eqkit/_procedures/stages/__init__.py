"""Studies with a look at the data after each stage. One rule combines the one-sided p-values of any model."""
