import eqkit

RATIO = {"margin": (0.5, 2.2), "n": (30, 24), "at": 1.1}
MODELS = {
    "agreement": {"margin": (-3, 3.5), "n": 100, "at": 0.1, "sd": 1},
    "binomial": {"margin": (0.2, 0.6), "n": 40, "at": 0.4},
    "estimate": {"margin": 1, "n": 20, "at": 0.1, "sd": 1, "example": (eqkit.Estimate(0.2, 0.3, 9),)},
    "exponential-mean": {"margin": (0.5, 2.2), "n": 20, "at": 1.1},
    "exponential-ratio": RATIO,
    "normal-difference": {"margin": (-1, 0.8), "n": (9, 14), "at": 0.1, "sd": 1},
    "normal-standardized": {"margin": (-1, 0.8), "n": (9, 14), "at": 0.1},
    "normal-variance": {"margin": (0.4, 2.2), "n": 25, "at": 1.1},
    "odds-ratio": RATIO | {"baseline": 0.4},
    "poisson-ratio": RATIO | {"baseline": 1.5},
    "proportion-difference": {"margin": (-0.2, 0.3), "n": (60, 45), "at": 0.05, "baseline": 0.4},
    "risk-ratio": {"margin": (0.6, 1.8), "n": (60, 45), "at": 1.1, "baseline": 0.4},
    "variance-ratio": RATIO,
}
SCORE = {"approximation": "score"}
PAIRS = {"paired": True, "n": 60, "baseline": None, "discordant": 0.4}
FORMS = {
    "agreement": {"normal": {"normal": True, "n": 25}},
    "proportion-difference": {
        "score": SCORE,
        "paired": PAIRS,
        "paired, by the score": PAIRS | SCORE,
        "minimum effect": {"test": "minimum-effect"},
    },
    "risk-ratio": {
        "rare events": {"n": (90, 45), "margin": (0.6, 2), "baseline": 0.1},
        "score": SCORE,
        "minimum effect": {"test": "minimum-effect"},
    },
}
TESTS = {"count-outside": {"model": "agreement", "margin": (-3, 3.5), "n": 100, "at": 0.1, "sd": 1}}
