"""The power spectrum of Q*_1: a Lorentzian."""
