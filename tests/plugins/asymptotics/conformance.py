from support.rough import Rough

# Every data set is a simulation of its own, so there are few. test_bootstrap.py holds it to exact tests.
BOOTSTRAP = {"model": "normal-mvr", "margin": (-1.5, 2), "n": (5, 8), "at": 0.2, "sd": 1.0, "replications": 50}

APPROXIMATIONS = {
    "robust": {"model": "variance-ratio", "margin": (0.4, 2.6), "n": (40, 34), "at": 1.1},
    "approximate": {"model": Rough(), "margin": (-0.4, 0.5), "n": 100, "at": 0.1},
    "bootstrap": BOOTSTRAP,
}
