// All that the kernels know of the machine. `emulator.h` has the same names for a host's compiler.
//
// A kernel is the program of one block. It runs its threads with `each_thread`, which ends in a barrier.
// Code outside that call is the same for all threads, and must store nothing. No kernel assumes the
// width of a warp, and none includes a system header.

typedef unsigned int u32;
typedef unsigned long long u64;

constexpr u32 THREADS = 128;

// Rows of `stride` elements, which are numbered from `first`. A stride of zero repeats one row.
struct View {
    char* data;
    u64 bytes;
    u32 stride, first;
};

// What one load or store moves.
struct alignas(16) Plane {
    u32 word[4];
};

#ifdef EMULATED
#include "emulator.h"
#else

#define INLINE __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define SHARED __shared__
// A processor is to hold so many `blocks` at once, which limits the registers of a thread.
#define KERNEL(name, blocks, Arguments, ...)                 \
    extern "C" __global__ __launch_bounds__(THREADS, blocks) \
    void name(const __grid_constant__ Arguments a) { __VA_ARGS__(a); }

INLINE u32 block() { return blockIdx.x; }

template <class Work> INLINE void each_thread(Work work) {
    work(threadIdx.x);
    __syncthreads();
}

// What a thread keeps from one `each_thread` to the next.
template <class T> struct Private {
    T value;
    INLINE T& of(u32) { return value; }
};

template <class T, u32 N> struct Shared {
    T values[N];
    INLINE T get(u32 index) const { return values[index]; }
    INLINE void set(u32 index, const T& value) { values[index] = value; }
};

template <class T> INLINE T* element(const View& view, u32 row, u32 index) {
    return (T*)view.data + ((u64)row * view.stride + (index - view.first));
}

template <class T> INLINE T get(const View& view, u32 row, u32 index) {
    return *element<T>(view, row, index);
}

template <class T> INLINE void set(const View& view, u32 row, u32 index, const T& value) {
    *element<T>(view, row, index) = value;
}

// `get`, for memory that this launch does not write.
INLINE Plane fetch(const View& view, u32 row, u32 index) {
    uint4 words = __ldg(element<uint4>(view, row, index));
    return {{words.x, words.y, words.z, words.w}};
}

// Any number of threads may raise one flag.
INLINE void raise_flag(const View& flags, u32 index) { *element<u32>(flags, 0, index) = 1; }

INLINE float as_float(u32 bits) { return __uint_as_float(bits); }
INLINE u32 as_bits(float value) { return __float_as_uint(value); }
INLINE double as_double(u32 low, u32 high) { return __hiloint2double(high, low); }
INLINE u32 low_bits(double value) { return __double2loint(value); }
INLINE u32 high_bits(double value) { return __double2hiint(value); }
INLINE double root(double value) { return sqrt(value); }

INLINE float from_half(u32 bits) {
    float value;
    asm("cvt.f32.f16 %0, %1;" : "=f"(value) : "h"((unsigned short)bits));
    return value;
}

INLINE u32 to_half(float value) {
    unsigned short bits;
    asm("cvt.rn.f16.f32 %0, %1;" : "=h"(bits) : "f"(value));
    return bits;
}

#endif
