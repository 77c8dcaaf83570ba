#!/bin/sh
# Packs a built kaltrack, its man pages and its completions as target/kaltrack_VERSION_ARCH.deb.
set -eu
umask 022

version=$("$1" --version | cut -d ' ' -f 2)
architecture=$(dpkg --print-architecture)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/debian/kaltrack
share=$root/usr/share

install -D --strip "$1" "$root/usr/bin/kaltrack"
mkdir -p "$root/DEBIAN" "$share/man/man1" "$share/doc/kaltrack" \
    "$share/bash-completion/completions" "$share/zsh/vendor-completions" "$share/fish/vendor_completions.d"
"$1" manual "$share/man/man1"
gzip -9n "$share"/man/man1/*.1
"$1" completions bash >"$share/bash-completion/completions/kaltrack"
"$1" completions zsh >"$share/zsh/vendor-completions/_kaltrack"
"$1" completions fish >"$share/fish/vendor_completions.d/kaltrack.fish"
cp -r README.md CHANGELOG.md NOTICE docs assets "$share/doc/kaltrack/"
install -D -m 644 scripts/kaltrack.sbatch "$share/doc/kaltrack/scripts/kaltrack.sbatch"
cat LICENSE NOTICE >"$share/doc/kaltrack/copyright"

# dpkg-shlibdeps names the packages of the libraries that the program links, and wants a source tree to run in.
printf 'Source: kaltrack\n\nPackage: kaltrack\nArchitecture: any\n' >"$work/debian/control"
libraries=$(cd "$work" && dpkg-shlibdeps -O debian/kaltrack/usr/bin/kaltrack)

cat >"$root/DEBIAN/control" <<CONTROL
Package: kaltrack
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The kaltrack authors} <${DEBEMAIL:-kaltrack@localhost}>
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: ${libraries#shlibs:Depends=}, ffmpeg
Section: science
Priority: optional
Description: command-line video object tracker
 Follows the objects in a video with a Kalman filter, and writes an
 annotated video and a JSON trajectory.
CONTROL
mkdir -p target
dpkg-deb --root-owner-group --build "$root" "target/kaltrack_${version}_$architecture.deb"
