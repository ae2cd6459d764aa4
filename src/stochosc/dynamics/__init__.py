"""The compiled fields of a model, its equilibria and attractors, and the survey of its paths."""
