// All kernels for a CPU, and the two calls that `card/emulator.rs` makes.

#define EMULATED
#include "machine.h"
#include "numbers.h"

#include "algebra.cu"
#include "coarse.cu"
#include "gmres.cu"
#include "moves.cu"
#include "planted.cu"
#include "site_terms.cu"
#include "transfer.cu"
#include "wilson.cu"

// Null unless there is a kernel of this name whose arguments have this size.
extern "C" const Kernel* equigrid_emulator_find(const char* name, u64 argument_bytes) {
    const Kernel* kernel = Kernel::last;
    while (kernel && strcmp(kernel->name, name) != 0) kernel = kernel->earlier;
    return kernel && kernel->argument_bytes == argument_bytes ? kernel : nullptr;
}

extern "C" void equigrid_emulator_run(const Kernel* kernel, const void* arguments, Run* run) {
    present = run;
    kernel->run(arguments);
}
