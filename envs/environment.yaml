# For `snakemake --software-deployment-method conda`, which also needs stochosc itself installed
# in the environment that runs Snakemake.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
