"""A network of many units, from the response and the spectrum of each one."""
