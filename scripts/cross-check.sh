#!/bin/sh
# Type-checks and lints the program for macOS and Windows. Nothing is linked or run.
set -eu

tools=$PWD/target/tools/cross
scripts/conda-tools.sh "$tools" rust=1.96 rust-std-aarch64-apple-darwin rust-std-x86_64-pc-windows-msvc

# With DOCS_RS, the opencv crate uses the OpenCV 5 bindings that it ships, and needs no OpenCV for those systems.
PATH=$tools/bin:$PATH DOCS_RS=1 cargo clippy --locked --target-dir target/cross \
    --target aarch64-apple-darwin --target x86_64-pc-windows-msvc -- -D warnings
