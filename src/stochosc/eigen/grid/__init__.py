"""Modes by Galerkin's method on an adaptive grid of B-splines."""
