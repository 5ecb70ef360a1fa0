#!/bin/bash
# Installs the built libraries under a temporary prefix, and runs tests/calls.c against them.
#
#   check.sh LIBRARY_FOLDER        after a build with the feature `mpi`
#
# It needs mpicc, mpirun, cmake, pkg-config and valgrind.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
"$here/install.sh" "$work" "${1:?usage: check.sh LIBRARY_FOLDER}"

read -ra flags <<<"$(PKG_CONFIG_PATH=$work/lib/pkgconfig pkg-config --cflags --libs DDalphaAMG)"
mpicc -std=c11 -O2 -g -Wall -Wextra -pedantic -Werror "$here/tests/calls.c" "${flags[@]}" \
    -Wl,-rpath,"$work/lib" -lm -o "$work/shared"
cmake -S "$here/tests" -B "$work/static" -DCMAKE_PREFIX_PATH="$work" -DCMAKE_BUILD_TYPE=Release >/dev/null
cmake --build "$work/static" >/dev/null

export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
run() { timeout 600 mpirun --oversubscribe -n "$@" 2>"$work/errors" || { cat "$work/errors" >&2 && false; }; }

run 1 "$work/static/calls"
run 2 "$work/shared"
for cause in 'setup .*call DDalphaAMG_initialize first' 'call DDalphaAMG_set_configuration first' \
    'call DDalphaAMG_setup first' '.out. is null' 'failed on another rank' 'with a splitting.*cgmmsnd' \
    'solve_ms_doublet_squared_odd .*not supported'; do
    grep -q "$cause" "$work/errors" || { echo "no message says: $cause" >&2 && exit 1; }
done
run 1 valgrind --quiet --fair-sched=yes --error-exitcode=1 --leak-check=full --num-callers=60 --keep-debuginfo=yes \
    --suppressions="$here/tests/mpi.supp" "$work/shared" brief
