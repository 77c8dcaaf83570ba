#!/bin/sh
# Installs the tools that lint and test the Python files, under target/tools/python.
set -eu

scripts/setup.sh python3-venv
[ -x target/tools/python/bin/pip ] || python3 -m venv target/tools/python
target/tools/python/bin/pip install --quiet --disable-pip-version-check --no-compile \
    mypy==2.5.0 ruff==0.17.8 'pandas>=2' pandas-stubs pytest "$@"
