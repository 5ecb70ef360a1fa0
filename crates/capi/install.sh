#!/bin/sh
# Installs the libraries, the header and the pkg-config file.
#
#   install.sh PREFIX [LIBRARY_FOLDER]
#
# LIBRARY_FOLDER is where cargo has built equigrid-capi, by default target/release.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
prefix=${1:?usage: install.sh PREFIX [LIBRARY_FOLDER]}
built=${2:-${CARGO_TARGET_DIR:-$here/../../target}/release}
if [ ! -f "$built/libequigrid_capi.a" ]; then
    echo "no library in $built: run 'cargo build --release -p equigrid-capi' first" >&2
    exit 1
fi
# A packaged crate states its version, and one in the workspace inherits it.
version=$(cat "$here/Cargo.toml" "$here/../../Cargo.toml" 2>/dev/null |
    sed -n 's/^version = "\(.*\)"/\1/p' | head -n 1)

mkdir -p "$prefix/include" "$prefix/lib/pkgconfig"
prefix=$(cd "$prefix" && pwd)
install -m 644 "$here/include/equigrid.h" "$prefix/include"
install -m 644 "$built/libequigrid_capi.a" "$prefix/lib/libequigrid.a"
install -m 755 "$built/libequigrid_capi.so" "$prefix/lib/libequigrid.so"
{
    printf 'prefix=%s\n' "$prefix"
    sed "s/@VERSION@/$version/" "$here/equigrid.pc.in"
} >"$prefix/lib/pkgconfig/equigrid.pc"
echo "installed equigrid $version: add $prefix/lib/pkgconfig to PKG_CONFIG_PATH"
