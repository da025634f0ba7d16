name: lagrangian
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - cxx-compiler
  - cmake
  - ninja
  - eigen>=3.4
  - metis>=5.1
  - pybind11>=3.0
  - scikit-build-core>=0.11
  - numpy>=1.26
  - scipy>=1.11
  - pytest>=8
  - pandas
  - pip
