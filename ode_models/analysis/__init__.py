"""Equilibria, R0, thresholds and bifurcations."""
