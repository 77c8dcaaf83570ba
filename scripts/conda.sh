#!/bin/sh
# Builds and tests the conda package, under target/conda or CONDA_BLD_PATH. Any arguments go to rattler-build.
set -eu

tools=$PWD/target/tools/rattler
scripts/conda-tools.sh "$tools" 'rattler-build>=0.63'
KALTRACK_VERSION=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
export KALTRACK_VERSION
out=${CONDA_BLD_PATH:-target/conda}

# Without isolation, cargo keeps the user's downloaded crates, proxy and certificates.
PATH=$tools/bin:$PATH rattler-build build --recipe conda --channel conda-forge --env-isolation none \
    --output-dir "$out" "$@"
chmod a+r "$out"/*/kaltrack-*.conda
