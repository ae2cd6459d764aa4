# yaml-language-server: $schema=schema.json
# Networks of noisy oscillators: where they synchronise, and where the theory holds before that.
sweeps:
  onset:
    models: phase_oscillator
    grid:
      D: {geomspace: [0.02, 0.2, 5]}
      spread: {linspace: [0, 0.2, 5]}
      epsilon: 0.01
    analyses: [modes, network]
    network: {size: 500, function: sin(other.theta - theta), vary: omega, simulate: false}

  network_error:
    models: stuart_landau
    grid:
      D: [0.04, 0.08]
      epsilon: [0.05, 0.1, 0.3]
      size: [10, 100]
    analyses: [modes, network]
    network: {noise: 0.04}
