"""Normal data whose rows depend on each other, fitted by one REML fitter."""
