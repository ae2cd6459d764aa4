# A conda alternative to `make`: conda env create --name stochosc --file envs/environment.yaml
# Activate it and run Snakemake there; the rules need no environments of their own.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e ..
