"""Normal means with a power variance function, and their fractional Bayes factor (Kim, Kang and Lee 2003)."""
