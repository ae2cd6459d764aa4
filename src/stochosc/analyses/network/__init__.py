"""Many coupled units: their summed activity, and the onset of synchrony."""
