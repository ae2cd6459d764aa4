"""Figures. They read result datasets and compute nothing."""
