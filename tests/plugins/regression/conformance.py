DESIGN = {"covariates": ((1, 0), (2, 1), (4, 1), (3, 0), (7, 0)), "coefficients": 0.1}

MODELS = {
    "linear": {"margin": (-1, 1.5), "n": 12, "at": 0.3, "sd": 0.8, **DESIGN},
    "logistic": {"margin": (-1.5, 2), "n": 80, "at": 0.5, "replications": 1500},
    "poisson-regression": {"margin": (0.4, 2), "ratio": True, "n": 20, "at": 1.1, "intercept": 1, "replications": 300}
    | DESIGN,
    "weibull-regression": {"margin": (-0.7, 1), "n": 20, "at": 0.2, "shape": 2, "follow_up": 4, "replications": 800}
    | DESIGN,
    "lognormal-regression": {"margin": (0.5, 2.4), "ratio": True, "n": 15, "at": 1.2, "sd": 0.5, "replications": 1500},
}
