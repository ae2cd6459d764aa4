# yaml-language-server: $schema=schema.json
# A stochastic Arnold tongue: two Stuart-Landau oscillators against detuning and coupling.
sweeps:
  tongue:
    models: stuart_landau
    grid:
      partner.b: {linspace: [-0.36, -0.24, 13]}
      epsilon: {linspace: [0.01, 0.1, 10]}
    analyses: [modes, coupling]
    coupling: {simulate: false}
