"""Models: equations as data, their compilation, and where their trajectories live."""
