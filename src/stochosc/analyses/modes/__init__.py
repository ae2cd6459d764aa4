"""The slowest eigenpairs, on which every other analysis builds."""
