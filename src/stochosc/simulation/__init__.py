"""Simulation of ensembles. It knows nothing of eigenfunctions, so it can check them."""
