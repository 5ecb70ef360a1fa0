#!/bin/bash
# Installs the built libraries under a temporary prefix, and runs the C examples against them.
#
#   check.sh LIBRARY_FOLDER        after `cargo build --workspace`
#   check.sh LIBRARY_FOLDER mpi    after a build with the feature `mpi`
#
# It needs cc, c++, pkg-config, jq, valgrind and EQUIGRID_REFERENCE_DIR; or mpicc and mpirun.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
built=${1:?usage: check.sh LIBRARY_FOLDER [mpi]}
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

"$here/install.sh" "$work" "$built"
export PKG_CONFIG_PATH=$work/lib/pkgconfig
read -ra flags <<<"-O2 -Wall -Wextra -pedantic -Werror $(pkg-config --cflags equigrid)"
read -ra shared <<<"$(pkg-config --libs equigrid) -Wl,-rpath,$work/lib -lm"
read -ra static <<<"$(pkg-config --static --libs equigrid | sed 's/-lequigrid/-l:libequigrid.a/')"

check_mpi() {
    mpicc -std=c11 "${flags[@]}" "$here/examples/distributed.c" "${shared[@]}" -o "$work/distributed"
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_mpi_yield_when_idle=1
    export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    for ranks in 1 2 4; do
        timeout 300 mpirun --oversubscribe -n $ranks "$work/distributed"
    done
}

# check_correlator TOLERANCE BOUND COMMAND...: the example's correlator against the reference.
check_correlator() {
    local fields=${EQUIGRID_REFERENCE_DIR:?}/fields name=small_4x4x4x8.nersc
    "${@:3}" "$fields/$name" -0.3 "$1" >"$work/correlator"
    jq -e --arg name $name --argjson bound "$2" --slurpfile found "$work/correlator" '
        first(.[$name].pion[] | select(.mass == -0.3 and .csw == 1)).correlator
        | if length != ($found | length) then error("wrong number of time slices") else . end
        | [., $found] | transpose | map(.[1] / .[0] - 1 | fabs) | max
        | if . < $bound then "the correlator agrees to \(.)" else error("the correlator is off by \(.)") end
    ' -r "$fields/values.json"
}

check_serial() {
    c++ "${flags[@]}" -fsyntax-only -x c++ "$work/include/equigrid.h"
    "${CC:-cc}" -std=c11 "${flags[@]}" "$here/examples/pion.c" "${shared[@]}" -o "$work/shared"
    "${CC:-cc}" -std=c11 "${flags[@]}" "$here/examples/pion.c" "${static[@]}" -o "$work/static"
    # Several threads, to show that all of them end.
    export RAYON_NUM_THREADS=2
    check_correlator 1e-11 1e-8 "$work/shared"
    # Valgrind emulates each fused multiply-add, so it gets rough solves.
    check_correlator 1e-3 1e-2 valgrind --quiet --fair-sched=yes --error-exitcode=1 --leak-check=full \
        --show-leak-kinds=definite,indirect,possible \
        --errors-for-leak-kinds=definite,indirect,possible "$work/shared"
    "${CC:-cc}" -std=c11 "${flags[@]}" "$here/examples/hadrons.c" "${shared[@]}" -o "$work/hadrons"
    "$work/hadrons" "$work/propagator.lime" >/dev/null
    test -s "$work/propagator.lime"
    rm "$work/lib/libequigrid.so"
    check_correlator 1e-11 1e-8 "$work/static"
}

case ${2:-serial} in
serial) check_serial ;;
mpi) check_mpi ;;
*) echo "unknown mode '$2': the only one is 'mpi'" >&2 && exit 2 ;;
esac
