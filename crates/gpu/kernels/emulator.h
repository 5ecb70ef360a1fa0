// The names of `machine.h` on a CPU. A block's threads run one after another, in a shuffled order.

// It uses only the C library, so that a C program can link it.
#include <math.h>
#include <string.h>

#define INLINE inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 36")
#define SHARED
#define KERNEL(name, blocks, Arguments, ...)                    \
    static const Kernel kernel_##name(#name, sizeof(Arguments), \
                                      [](const void* a) { __VA_ARGS__(*(const Arguments*)a); });

// The thread of code outside `each_thread`.
constexpr u32 EVERY_THREAD = ~0u;

enum Access : u32 { READS = 0, WRITES = 1, IN_SHARED = 2 };

// One block under way, as `card/emulator.rs` declares it.
struct Run {
    // If it is not null, it hears of every access.
    void (*watch)(const Run*, const void* address, u32 bytes, u32 access);
    void* watcher;
    u32 block, thread, barriers, shuffle, is_out_of_bounds, watches_shared;
};

static thread_local Run* present;

// The kernels make a list as the program starts.
struct Kernel {
    static inline const Kernel* last;
    const Kernel* earlier = last;
    const char* name;
    u64 argument_bytes;
    void (*run)(const void*);

    Kernel(const char* name, u64 bytes, void (*run)(const void*)) : name(name), argument_bytes(bytes), run(run) {
        last = this;
    }
};

INLINE u32 block() { return present->block; }

template <class Work> INLINE void each_thread(Work work) {
    Run& run = *present;
    run.shuffle = run.shuffle * 747796405u + 2891336453u;
    const u32 step = run.shuffle >> 24 | 1, start = run.shuffle >> 16, flips = run.shuffle >> 9;
    for (u32 turn = 0; turn < THREADS; turn++) {
        work(run.thread = ((turn * step + start) ^ flips) % THREADS);
    }
    run.thread = EVERY_THREAD;
    run.barriers++;
}

// Memory starts as NaN in every format, so that reading it too early shows.
template <class T> struct Private {
    T values[THREADS];
    Private() { memset((void*)values, 0xff, sizeof values); }
    T& of(u32 thread) { return values[thread]; }
};

template <class T> INLINE T* checked(Run* run, T* data, u64 index, bool is_within, u32 access) {
    if (__builtin_expect(!is_within, 0)) {
        static thread_local T nowhere;
        run->is_out_of_bounds = 1;
        return &nowhere;
    }
    if (__builtin_expect(access & IN_SHARED ? run->watches_shared : run->watch != nullptr, 0)) {
        run->watch(run, data + index, sizeof(T), access);
    }
    return data + index;
}

template <class T, u32 N> struct Shared {
    T values[N];
    Run* run = present;
    Shared() { memset((void*)values, 0xff, sizeof values); }
    INLINE T get(u32 index) { return *checked(run, values, index, index < N, IN_SHARED | READS); }
    INLINE void set(u32 index, const T& value) {
        *checked(run, values, index, index < N, IN_SHARED | WRITES) = value;
    }
};

template <class T> INLINE T* element(const View& view, u32 row, u32 index, u32 access) {
    const u32 column = index - view.first;
    const u64 place = (u64)row * view.stride + column;
    const bool is_within = column <= view.stride - 1 && place < view.bytes / sizeof(T) &&
                           (u64)view.data % alignof(T) == 0;
    return checked(present, (T*)view.data, place, is_within, access);
}

template <class T> INLINE T get(const View& view, u32 row, u32 index) {
    return *element<T>(view, row, index, READS);
}

template <class T> INLINE void set(const View& view, u32 row, u32 index, const T& value) {
    *element<T>(view, row, index, WRITES) = value;
}

INLINE Plane fetch(const View& view, u32 row, u32 index) { return get<Plane>(view, row, index); }

INLINE void raise_flag(const View& flags, u32 index) {
    __atomic_store_n(element<u32>(flags, 0, index, READS), 1, __ATOMIC_RELAXED);
}

template <class To, class From> INLINE To same_bits(From from) {
    To to;
    memcpy(&to, &from, sizeof to);
    return to;
}

INLINE float as_float(u32 bits) { return same_bits<float>(bits); }
INLINE u32 as_bits(float value) { return same_bits<u32>(value); }
INLINE double as_double(u32 low, u32 high) { return same_bits<double>((u64)high << 32 | low); }
INLINE u32 low_bits(double value) { return same_bits<u64>(value); }
INLINE u32 high_bits(double value) { return same_bits<u64>(value) >> 32; }
INLINE double root(double value) { return sqrt(value); }

// A half is a float whose exponent is 112 too low, subnormal ones included.
INLINE float from_half(u32 bits) {
    if ((bits & 0x7c00) == 0x7c00) return NAN;
    return as_float((bits & 0x8000) << 16 | (bits & 0x7fff) << 13) * 0x1p112f;
}

INLINE u32 to_half(float value) {
    if (!(fabsf(value) <= 65504.0f)) return 0x7fff;
    const u32 size = as_bits(fabsf(value) * 0x1p-112f);
    return (as_bits(value) >> 16 & 0x8000) | (size + 0xfff + (size >> 13 & 1)) >> 13;
}
