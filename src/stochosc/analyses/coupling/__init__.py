"""The cross-spectrum of a coupled pair: a sum over modes."""
