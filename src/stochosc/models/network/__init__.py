"""Many units and the weights between them, as data."""
