#!/bin/sh
# Installs the system packages that are missing, and says which. Any arguments are further Debian packages.
set -eu

if ! command -v cargo >/dev/null; then
    echo "kaltrack needs Rust 1.89 or later, with cargo on the PATH: see rustup.rs" >&2
    exit 1
fi

if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
    missing=""
    for package in g++ clang libclang-dev libopencv-dev pkg-config ffmpeg "$@"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing="$missing $package"
    done
    [ -n "$missing" ] || exit 0
    echo "Installing system packages:$missing"
    as_root=""
    if [ "$(id -u)" != 0 ]; then
        as_root=sudo
        if ! command -v sudo >/dev/null; then
            echo "That needs root. As root, run: apt-get update && apt-get install$missing" >&2
            exit 1
        fi
    fi
    $as_root apt-get update -qq
    # shellcheck disable=SC2086 # one word a package
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
    exit 0
fi

if command -v clang >/dev/null && command -v ffmpeg >/dev/null &&
    { pkg-config --exists opencv4 || pkg-config --exists opencv5; } 2>/dev/null; then
    exit 0
fi
echo "kaltrack needs OpenCV, clang, pkg-config and ffmpeg. Install them with:" >&2
if command -v brew >/dev/null; then
    echo "  brew install opencv llvm pkgconf ffmpeg"
elif command -v dnf >/dev/null; then
    echo "  sudo dnf install gcc-c++ opencv-devel clang clang-devel pkgconf-pkg-config ffmpeg  # ffmpeg from RPM Fusion"
elif command -v pacman >/dev/null; then
    echo "  sudo pacman -S --needed base-devel opencv clang pkgconf ffmpeg"
elif command -v zypper >/dev/null; then
    echo "  sudo zypper install gcc-c++ opencv-devel clang clang-devel pkg-config ffmpeg  # ffmpeg from Packman"
elif command -v apk >/dev/null; then
    echo "  sudo apk add g++ opencv-dev clang clang-dev pkgconf ffmpeg"
else
    echo "  your package manager, including the development headers of OpenCV and libclang"
fi >&2
exit 1
