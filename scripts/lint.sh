#!/bin/sh
# Lints and type-checks what is not Rust. The tools are installed under target/tools and node_modules.
set -eu

scripts/setup.sh shellcheck
scripts/python-tools.sh
scripts/npm.sh
tools=target/tools

shellcheck .ci/run scripts/*.sh scripts/*.sbatch

$tools/python/bin/ruff check --no-cache benches python scripts tests/data
$tools/python/bin/ruff format --no-cache --check benches python scripts tests/data
$tools/python/bin/mypy --cache-dir $tools/mypy --strict --ignore-missing-imports benches python scripts tests/data/*.py

node_modules/.bin/eslint .
node_modules/.bin/prettier --log-level warn --check src/app/review/page/*.js tests/browser benches/*.js scripts/*.js
node_modules/.bin/tsc
