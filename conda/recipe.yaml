# `make conda` builds this. scripts/conda.sh takes the version from Cargo.toml.
package:
  name: kaltrack
  version: ${{ env.get("KALTRACK_VERSION") }}

source:
  path: ..

build:
  python:
    version_independent: true
  script:
    - if: unix
      then: export LIBCLANG_PATH="$BUILD_PREFIX/lib" PKG_CONFIG_PATH="$PREFIX/lib/pkgconfig"
      else: set "OpenCV_DIR=%LIBRARY_PREFIX%"
    - python -m pip install . --no-deps --no-build-isolation -v

requirements:
  build:
    - ${{ compiler("c") }}
    - ${{ compiler("cxx") }}
    - ${{ compiler("rust") }}
    - ${{ stdlib("c") }}
    # The OpenCV bindings are generated from its headers.
    - clang
    - libclang
    - if: unix
      then: pkg-config
      else: cmake
  host:
    - libopencv 5.0.*
    - maturin
    - pip
    - python
  run:
    - ffmpeg
    - pandas >=2
    - python >=3.10
  ignore_run_exports:
    by_name:
      - python_abi

tests:
  - files:
      source:
        - assets/mouse.mp4
    script:
      - kaltrack assets/mouse.mp4 --strict
      - python -c "import kaltrack; assert len(kaltrack.read('mouse.tracked.json').tracks) == 1"

about:
  summary: Track objects in video, and get an annotated video and a trajectory with error bars
  license: MIT AND Apache-2.0
  license_file:
    - LICENSE
    - NOTICE
