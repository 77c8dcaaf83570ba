#!/bin/sh
# Runs the tests, or the command that is given, in a Debian 13 root (OpenCV 4.10, FFmpeg 7.1). Needs root.
# The root and what is built in it are kept under target/debian13, or DEBIAN13_DIR. The checkout is seen at /src.
set -eu

if [ "$(id -u)" != 0 ]; then
    echo "Making and entering a Debian 13 root needs root. Run: sudo env PATH=\"\$PATH\" HOME=\"\$HOME\" $0" >&2
    exit 1
fi
[ $# -gt 0 ] || set -- cargo test --release --locked
folder=$(realpath -m "${DEBIAN13_DIR:-target/debian13}")
root=$folder/root

if [ ! -d "$root" ]; then
    scripts/setup.sh mmdebstrap debian-archive-keyring
    mkdir -p "$folder"
    # Under another name until it is whole, so that an interrupted run leaves no half of a root to be used.
    draft=$(mktemp -d "$folder/draft.XXXXXX")
    mmdebstrap --variant=apt --include=g++,clang,libclang-dev,libopencv-dev,pkg-config,ffmpeg,python3 trixie "$draft"
    mv "$draft" "$root"
fi

mkdir -p "$root/src" "$root/rust" "$root/root/.cargo"
cargo vendor --quiet --locked --respect-source-config "$root/vendor" >/dev/null
# The root is not set up to reach the network.
if [ -n "${KALTRACK_NETWORK:-}" ]; then
    cp "$KALTRACK_NETWORK" "$root/network.safetensors"
elif [ ! -f "$root/network.safetensors" ]; then
    scripts/setup.sh curl
    curl -fsSL --remove-on-error -o "$root/network.safetensors" "$(grep -o 'https://huggingface.co/.*' docs/install.md)"
fi
cat >"$root/root/.cargo/config.toml" <<'CONFIG'
env.KALTRACK_NETWORK = "/network.safetensors"
build.target-dir = "/build"
source.crates-io.replace-with = "vendored"
source.vendored.directory = "/vendor"
CONFIG

# The mounts are in a namespace of their own, so they end with the command and the root can simply be deleted.
# shellcheck disable=SC2016 # the inner shell expands them
exec unshare --mount sh -euc '
    root=$1 toolchain=$2
    shift 2
    mount --bind -o ro . "$root/src"
    mount --bind -o ro "$toolchain" "$root/rust"
    mount --rbind /dev "$root/dev"
    mount -t proc proc "$root/proc"
    exec chroot "$root" env --ignore-environment --chdir=/src HOME=/root LANG=C.UTF-8 PATH=/rust/bin:/usr/bin "$@"
' sh "$root" "$(rustc --print sysroot)" "$@"
