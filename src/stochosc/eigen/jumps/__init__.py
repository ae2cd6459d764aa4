"""Modes of jump models, on the product of an exact lattice and splines."""
