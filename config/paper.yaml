# yaml-language-server: $schema=schema.json
# The six figures of Pérez-Cervera, Gutkin, Thomas and Lindner, PNAS 2023,
# doi:10.1073/pnas.2303222120. They go to results/paper/.
seed: 1
paper: true

models:
  harmonic_coherent: {base: harmonic, parameters: {gamma: 0.096, omega0: 0.699, D: 0.01125}}
  stuart_landau_coherent: {base: stuart_landau, parameters: {a: 1, b: -0.3, D: 0.04}}
  snic_coherent: {base: snic, parameters: {m: 1.216, n: 1.014, D: 0.0119}}
  harmonic_noisy: {base: harmonic, parameters: {gamma: 0.337, omega0: 0.294, D: 0.01125}}
  stuart_landau_noisy: {base: stuart_landau, parameters: {a: 1, b: -0.713, D: 0.0995}}
  snic_noisy: {base: snic, parameters: {m: 0.99, n: 1, D: 0.01125}}

  # The same six, found from rough guesses. The paper truncates -0.1689 to -0.168, so the noisy
  # target is the middle of what that stands for.
  matched_harmonic_coherent:
    base: harmonic
    parameters: {gamma: 0.2, omega0: 1}
    match: {eigenvalue: &coherent [-0.048, 0.698], vary: [gamma, omega0]}
  matched_stuart_landau_coherent:
    base: stuart_landau
    parameters: {b: 0, D: 0.1}
    match: {eigenvalue: *coherent, vary: [b, D]}
  matched_snic_coherent:
    base: snic
    parameters: {m: 1.5, n: 1.014, D: 0.03}
    match: {eigenvalue: *coherent, vary: [m, D]}
  matched_harmonic_noisy:
    base: harmonic
    parameters: {gamma: 0.2, omega0: 0.5}
    match: {eigenvalue: &noisy [-0.1685, 0.241], vary: [gamma, omega0]}
  matched_stuart_landau_noisy:
    base: stuart_landau
    parameters: {b: -0.5, D: 0.05}
    match: {eigenvalue: *noisy, vary: [b, D]}
  matched_snic_noisy:
    base: snic
    parameters: {m: 1.1, n: 1, D: 0.03}
    match: {eigenvalue: *noisy, vary: [m, D]}

sweeps:
  single:                   # figures 1, 2, 3 and 6
    models:
      - harmonic_coherent
      - stuart_landau_coherent
      - snic_coherent
      - harmonic_noisy
      - stuart_landau_noisy
      - snic_noisy
    analyses: [modes, spectrum]
    modes: {count: 12}
    spectrum: {noise: 0.003, detail: 0.25}
  forced:                   # figure 4
    models: [harmonic_noisy, stuart_landau_noisy, snic_noisy]
    analyses: [modes, response]
    response: {directions: all, noise: 0.01}
  harmonic_pair:            # figure 5a
    models: harmonic_coherent
    grid: {epsilon: 0.01}
    analyses: [modes, coupling]
    coupling: {raw: true, noise: 0.015, max_steps: 5.0e+9}
  detuned_pair:             # figure 5b
    models: stuart_landau_coherent
    grid: {partner.b: [-0.25, -0.1], epsilon: 0.01}
    analyses: [modes, coupling]
    coupling: {noise: 0.02, max_steps: 8.0e+9}
  snic_pair:                # figure 5c
    models: [snic_coherent, snic_noisy]
    grid: {epsilon: 0.01}
    analyses: [modes, coupling]
    coupling: {noise: 0.015, max_steps: 5.0e+9}
  matching:
    models:
      - matched_harmonic_coherent
      - matched_stuart_landau_coherent
      - matched_snic_coherent
      - matched_harmonic_noisy
      - matched_stuart_landau_noisy
      - matched_snic_noisy
