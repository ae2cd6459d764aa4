# yaml-language-server: $schema=schema.json
# The default study: the three models of Pérez-Cervera et al., PNAS 2023.
seed: 1

sweeps:
  # Quality-factor maps. They keep the scalars only; opening a point computes the rest.
  quality_harmonic:                          # its eigenvalues do not depend on the noise
    models: harmonic
    grid:
      omega0: {geomspace: [0.25, 2.5, 14]}
      gamma: {geomspace: [0.06, 2.0, 14]}    # critical damping is at 2 omega0
    modes: {store: summary}
  quality_stuart_landau:
    models: stuart_landau
    grid:
      D: {geomspace: [0.02, 0.5, 18]}
      b: {linspace: [-0.95, 0.4, 19]}
    modes: {store: summary}
  quality_snic:
    models: snic
    grid:
      D: {geomspace: [0.01, 0.2, 18]}
      m: {linspace: [0.85, 1.3, 19]}         # excitable below 1
    modes: {store: summary}

  # Theory-error surfaces: noise against coupling strength. They need no sampling, and a
  # simulation checks those points where it can see the error.
  coupled:
    models: [harmonic, stuart_landau, snic]
    grid:
      D: {geomspace: [0.0125, 0.1, 7]}
      epsilon: {geomspace: [0.001, 0.05, 9]}
    analyses: [modes, coupling]
    coupling: {simulate: visible, max_steps: 2.0e+8}

  # The Lorentzian and the one-pole response, at the paper's coherent parameters.
  single:
    models: [harmonic, stuart_landau, snic]
    analyses: [modes, spectrum, response]
