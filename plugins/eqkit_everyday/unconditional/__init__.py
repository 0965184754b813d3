"""The exact unconditional test of two proportions (Chan 1998), in the form of Berger and Boos (1994).

The outcomes are ordered by their score at the tested value. A tail is the highest chance of a score at least as
extreme as the observed one, over a confidence set for the nuisance proportion, plus the risk of that set. Only upper
tails are worked out, since a lower one is that of the samples exchanged.
"""
