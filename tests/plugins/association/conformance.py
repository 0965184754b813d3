MODELS = {
    "correlation": {"margin": (-0.3, 0.6), "n": 30, "at": 0.2},
    "deming": {
        "error_ratio": 2,
        "decision_point": 70,
        "margin": (-3, 4),
        "n": 45,
        "at": 0.5,
        "sd": 3,
        "span": (10, 100),
    },
    "one-way": {"margin": 0.3, "n": (9, 14, 6), "at": 0.15},
}
