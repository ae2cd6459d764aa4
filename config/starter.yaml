# A stochosc study. Check it:  stochosc check study.yaml
#                   Run it:    stochosc run study.yaml --cores 2
seed: 1

# Your own models. `stochosc models` lists the built-in ones.
models:
  neuron:
    drift:                  # dx/dt for each variable
      v: "v - v^3/3 - w + I"
      w: "(v + 0.7 - 0.8*w)/12.5"
    noise:                  # what multiplies dW; a variable left out has no noise
      v: "sqrt(2*D)"
      w: "sqrt(2*D)"
    parameters: {I: 0.5, D: 0.05}
    # bounds: {w: [0, 1]}              reflecting walls; one end may be .inf
    # periodic: {theta: [0, "2*pi"]}
  excitable:
    base: snic              # a built-in model with other values
    parameters: {m: 0.99, n: 1}

# Each sweep gets results/<name>/ with summary.nc, summary.csv and figures/.
sweeps:
  quality:
    models: [neuron]
    grid:                   # any parameters: a list, linspace, geomspace, logspace or arange
      D: {geomspace: [0.02, 0.2, 3]}
      I: [0.2, 0.5, 0.8]
      # case: {rows: cases.csv}    parameters that change together, a column for each
    # rtol: 1.0e-5          error allowed in lambda_1, relative to |mu_1|
    # modes: {store: summary}    for a fine map: keep only each point's scalars

  coupled:
    models: [excitable]
    grid:
      D: [0.02, 0.05]
      epsilon: [0.01, 0.05] # the coupling strength
    analyses: [modes, spectrum, coupling]    # and response
    coupling:
      function: "other.x - x"
      noise: 0.05           # simulate until the sampling noise is this low
      # simulate: false     the theory's error budget alone, at little cost
      # simulate: visible   only the points where a simulation can see that error
