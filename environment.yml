# conda env create -f environment.yml
name: tbrlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - formulaic>=1.2
      - ipykernel>=7.4
      - ipython>=9
      - joblib>=1.5
      - jupyter-client>=8.10
      - matplotlib>=3.10
      - nbformat>=5.10
      - numpy>=2.2
      - pandas>=3.0
      - papermill>=2.7
      - psutil>=6
      - pyarrow>=18
      - pyreadstat>=1.3
      - python-calamine>=0.5
      - pyyaml>=6
      - rdata>=1.0
      - scipy>=1.15
      - threadpoolctl>=3.5
      - tqdm>=4.66
      - .
