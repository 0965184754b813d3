MODELS = {
    "gamma": {"margin": (1.2, 3), "n": 24, "at": 2, "shape": 3, "replications": 800},
    "inverse-gaussian": {"margin": (1.2, 3), "n": 24, "at": 2, "shape": 9, "replications": 800},
    "beta": {"margin": (0.2, 0.45), "n": 24, "at": 0.3, "precision": 8, "replications": 800},
    "negative-binomial": {"margin": (3, 8), "n": 30, "at": 5, "size": 2, "replications": 300},
}

RATIO = {"compare": "ratio", "margin": (0.6, 1.5), "n": (24, 36), "at": 1}
FORMS = {
    "gamma": {"two groups": RATIO | {"baseline": 2}},
    "inverse-gaussian": {"two groups": RATIO | {"baseline": 2}},
    "beta": {"two groups": RATIO | {"compare": "odds-ratio", "baseline": 0.3}},
    "negative-binomial": {"two groups": RATIO | {"baseline": 5}},
}
