# yaml-language-server: $schema=schema.json
# The Brusselator's quality factor over system size, on both sides of its Hopf bifurcation at b = 2:
# by the master equation, and by its chemical Langevin equation.
models:
  master_equation: {base: brusselator}
  langevin: {base: brusselator, approximation: langevin}
sweeps:
  system_size:
    models: [master_equation, langevin]
    grid:
      V: [20, 40, 80, 160, 320]
      b: [1.6, 1.9, 2.2, 2.5]
    rtol: 1e-3
    modes: {count: 3}
