"""The response of Q*_1 to a weak force: a single pole."""
