# conda env create -f environment.yml
# conda activate tbrlib
# pytest --nbval --nbval-current-env notebooks
name: tbrlib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  # The library
  - formulaic>=1.2
  - ipykernel>=6.17.1
  - ipython>=7.34
  - joblib>=1.5
  - jupyter_client>=7.4.9
  - jupyter_core>=5.7.2
  - matplotlib>=3.10
  - nbformat>=5.10
  - numpy>=2.1.3
  - pandas>=2.2.3
  - papermill>=2.7
  - psutil>=5.9.5
  - pyarrow>=18
  - pyreadstat>=1.3.3
  - python-calamine>=0.6.1
  - pyyaml>=6.0.2
  - scipy>=1.15
  - threadpoolctl>=3.5
  - tqdm>=4.66
  # The notebooks and their tests
  - jupyter
  - jupytext>=1.17
  - nbval>=0.11
  - pytest>=8.4
  - pip
  - pip:
      - --editable .
