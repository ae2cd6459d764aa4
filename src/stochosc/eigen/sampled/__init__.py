"""Modes without a grid: fitted on simulated states, and measured on others."""
