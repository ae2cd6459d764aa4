"""Sweeps: from a study to jobs, from jobs to result files, and from those to a summary."""
