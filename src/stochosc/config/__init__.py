"""From a file to a checked study."""
