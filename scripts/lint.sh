#!/bin/sh
# Lints and type-checks what is not Rust. The tools are installed under target/lint.
set -eu

scripts/setup.sh shellcheck python3-venv
command -v npm >/dev/null || scripts/setup.sh npm
tools=target/lint

shellcheck .ci/run scripts/*

python3 -m venv $tools/python
$tools/python/bin/pip install --quiet --disable-pip-version-check mypy==2.5.0 ruff==0.17.8
$tools/python/bin/ruff check --no-cache --line-length 120 --extend-select E,I benches tests/data
$tools/python/bin/ruff format --no-cache --line-length 120 --check benches tests/data
$tools/python/bin/mypy --cache-dir $tools/mypy --strict --ignore-missing-imports benches/*.py tests/data/*.py

npm install --silent --no-audit --no-fund --prefix $tools typescript@5.9.3 eslint@9.39.1 @eslint/js@9.39.1
cat >$tools/eslint.config.mjs <<'CONFIG'
import js from "@eslint/js";
export default [js.configs.recommended, { languageOptions: { globals: { document: "readonly", window: "readonly" } } }];
CONFIG
$tools/node_modules/.bin/eslint --config $tools/eslint.config.mjs src/report/script.js
$tools/node_modules/.bin/tsc --noEmit --allowJs --checkJs --strict --target es2021 src/report/script.js
