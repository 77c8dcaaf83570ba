#!/bin/sh
# Lints and type-checks what is not Rust. The tools are installed under target/lint and node_modules.
set -eu

scripts/setup.sh shellcheck python3-venv
scripts/npm.sh
tools=target/lint

shellcheck .ci/run scripts/*.sh scripts/*.sbatch

python3 -m venv $tools/python
$tools/python/bin/pip install --quiet --disable-pip-version-check mypy==2.5.0 ruff==0.17.8
$tools/python/bin/ruff check --no-cache --line-length 120 --extend-select E,I benches tests/data
$tools/python/bin/ruff format --no-cache --line-length 120 --check benches tests/data
$tools/python/bin/mypy --cache-dir $tools/mypy --strict --ignore-missing-imports benches/*.py tests/data/*.py

node_modules/.bin/eslint .
node_modules/.bin/prettier --log-level warn --check src/app/review/page/*.js tests/browser benches/*.js scripts/*.js
node_modules/.bin/tsc
