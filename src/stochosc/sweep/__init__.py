"""Sweeps: from a config to jobs, from jobs to result files, and from those to a summary."""
