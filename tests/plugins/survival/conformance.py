MODELS = {
    "hazard-ratio": {"margin": (0.4, 2), "n": (30, 45), "at": 1, "follow_up": 2, "dropout": 0.2},
    "restricted-mean": {"until": 2, "margin": (-0.5, 0.6), "n": (30, 45), "at": 0, "baseline": 1.2, "dropout": 0.1},
}
