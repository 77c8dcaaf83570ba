#!/bin/sh
# Makes a conda environment of tools from conda-forge, unless it is there. usage: conda-tools.sh FOLDER PACKAGE...
set -eu

folder=$1
shift
[ "$(cat "$folder/.packages" 2>/dev/null)" != "$*" ] || exit 0
for conda in micromamba mamba conda; do
    if command -v $conda >/dev/null; then
        $conda create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@"
        echo "$*" >"$folder/.packages"
        exit 0
    fi
done
echo "This needs conda, mamba or micromamba on the PATH. Miniforge installs the first two." >&2
exit 1
