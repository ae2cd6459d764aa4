# For `snakemake --sdm conda`. Snakemake copies this file alone, so it refers to no other.
# It lends each job its own Snakemake and stochosc, which thus always match the plan.
# `make pins` keeps the versions those of requirements.txt.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - contourpy==1.3.3
      - dask==2026.11.0
      - distributed==2026.11.0
      - matplotlib==3.11.2
      - netCDF4==1.7.6
      - networkx==3.6.1
      - numba==0.68.1
      - numpy==2.4.6
      - pandas==3.1.2
      - platformdirs==4.16.0
      - psutil==7.2.2
      - pydantic==2.14.4
      - PyYAML==6.0.5
      - rich==15.0.0
      - scipy==1.17.1
      - seaborn==0.13.2
      - sympy==1.14.0
      - threadpoolctl==3.8.0
      - tqdm==4.70.2
      - xarray==2026.9.0
