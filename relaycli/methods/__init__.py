"""Estimators and detectors, the chain that runs them over real sampling, and how well they did."""
