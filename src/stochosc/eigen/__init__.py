"""Eigenpairs of the backward operator, by Galerkin's method with B-splines."""
