#!/bin/sh
# Installs the tools that lint and test the pages' scripts. kaltrack itself needs none of them.
set -eu

command -v npm >/dev/null || scripts/setup.sh npm
npm install --silent --no-audit --no-fund --no-package-lock --ignore-scripts
