"""What can be computed at a point: a folder for each analysis, and what they have in common."""
