#!/bin/sh
# Installs the libraries under DDalphaAMG's name, with the header and the files for pkg-config and CMake.
#
#   install.sh PREFIX [LIBRARY_FOLDER]
#
# LIBRARY_FOLDER is where cargo has built equigrid-ddalphaamg, by default target/release.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
prefix=${1:?usage: install.sh PREFIX [LIBRARY_FOLDER]}
library=${2:-${CARGO_TARGET_DIR:-$here/../../target}/release}/libequigrid_ddalphaamg
# Without its feature, the library is empty.
if ! grep -qs DDalphaAMG_initialize "$library.so"; then
    echo "no $library.so with MPI: run 'cargo build --release -p equigrid-ddalphaamg --features mpi'" >&2
    exit 1
fi

mkdir -p "$prefix/include" "$prefix/lib/pkgconfig" "$prefix/lib/cmake/DDalphaAMG"
prefix=$(cd "$prefix" && pwd)
install -m 644 "$here/include/DDalphaAMG.h" "$prefix/include"
install -m 644 "$library.a" "$prefix/lib/libDDalphaAMG.a"
install -m 755 "$library.so" "$prefix/lib/libDDalphaAMG.so"
install -m 644 "$here/package/DDalphaAMG.pc" "$prefix/lib/pkgconfig"
install -m 644 "$here"/package/*.cmake "$prefix/lib/cmake/DDalphaAMG"
echo "installed: give tmLQCD's cmake -DCMAKE_PROJECT_tmlqcd_INCLUDE=$prefix/lib/cmake/DDalphaAMG/tmlqcd.cmake"
