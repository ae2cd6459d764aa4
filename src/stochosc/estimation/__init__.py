"""Estimates from sampled arrays, with standard errors from independent batches."""
