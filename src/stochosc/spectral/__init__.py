"""The slow modes of a matrix pair (A, M). Knows no model and no basis."""
