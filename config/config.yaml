# yaml-language-server: $schema=schema.json
# The default study: the three models of Pérez-Cervera et al., PNAS 2023.
seed: 1

sweeps:
  # Quality-factor maps: noise against each model's own parameter.
  quality_harmonic:
    models: harmonic
    grid:
      D: {geomspace: [0.005, 0.2, 10]}
      gamma: {geomspace: [0.06, 2.0, 10]}    # critical damping is at 1.398
  quality_stuart_landau:
    models: stuart_landau
    grid:
      D: {geomspace: [0.02, 0.5, 10]}
      b: {linspace: [-0.95, 0.4, 10]}
  quality_snic:
    models: snic
    grid:
      D: {geomspace: [0.01, 0.2, 10]}
      m: {linspace: [0.85, 1.3, 10]}         # excitable below 1

  # Theory-error surfaces: noise against coupling strength.
  coupled:
    models: [harmonic, stuart_landau, snic]
    grid:
      D: [0.0125, 0.025, 0.05, 0.1]
      epsilon: [0.001, 0.003, 0.01, 0.05]
    analyses: [modes, coupling]

  # The Lorentzian and the one-pole response, at the paper's coherent parameters.
  single:
    models: [harmonic, stuart_landau, snic]
    analyses: [modes, spectrum, response]
