"""Where refinement stops by default. Apart from the solver, so that planning can import it."""

DEFAULT_MEMORY_MB = {1: 800, 2: 2000, 3: 3500}  # by the number of variables
