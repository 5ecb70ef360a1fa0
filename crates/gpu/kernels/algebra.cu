// Vector algebra. Here a view has one row for each column of vectors, and `length` planes in it.

constexpr u32 MOST_TERMS = 32;

// `out = base + the sum of factor * term`. A table has a further factor for each column and term.
struct Combine {
    View out, base, table;
    View terms[MOST_TERMS];
    Factor factors[MOST_TERMS];
    u32 count, length, columns, first_in_table;
};

template <class F> INLINE void combine(const Combine& a) {
    typedef typename F::Real R;
    each_thread([&](u32 thread) {
        const u32 column = block() % a.columns, index = block() / a.columns * THREADS + thread;
        if (index >= a.length) return;
        Complex<R> sum[F::PER] = {}, x[F::PER];
        if (is_given(a.base)) load<F, F::PER>(a.base, column * F::PER, index, sum);
        for (u32 term = 0; term < a.count; term++) {
            load<F, F::PER>(a.terms[term], column * F::PER, index, x);
            Complex<R> factor = a.factors[term].as(R());
            if (is_given(a.table)) {
                const C64 entry = Double::read(fetch(a.table, column, a.first_in_table + term), 0);
                factor = factor * Complex<R>{R(entry.re), R(entry.im)};
            }
            UNROLL for (int k = 0; k < F::PER; k++) add_product(sum[k], factor, x[k]);
        }
        store<F, F::PER>(a.out, column * F::PER, index, sum);
    });
}

// Stores the sum of all threads' `part`, in an order that never changes.
template <class Part> INLINE void store_sum(const View& out, u32 row, u32 index, Part part) {
    constexpr u32 GROUPS = 16;
    SHARED Shared<C64, THREADS> parts;
    const auto gather = [&](u32 first, u32 step, u32 end) {
        C64 sum = {0, 0};
        for (u32 k = first; k < end; k += step) sum = sum + parts.get(k);
        return sum;
    };
    each_thread([&](u32 thread) { parts.set(thread, part(thread)); });
    each_thread([&](u32 thread) {
        if (thread < GROUPS) parts.set(thread, gather(thread, GROUPS, THREADS));
    });
    each_thread([&](u32 thread) {
        if (thread == 0) set(out, row, index, gather(0, 1, GROUPS));
    });
}

// A thread sums so many planes in their own precision. All further sums are in f64.
constexpr u32 PLANES_FOR_A_THREAD = 16;

// `left^dagger right`. A block has one chunk of one pair and column. `out` has a row of chunks for each
// pair of each column.
struct Dots {
    View out;
    View left[MOST_TERMS], right[MOST_TERMS];
    u32 count, length, columns, first_pair, all_pairs, unused;
};

template <class F> INLINE void dots(const Dots& a) {
    const u32 pair = block() % a.count, column = block() / a.count % a.columns;
    const u32 chunk = block() / a.count / a.columns;
    store_sum(a.out, column * a.all_pairs + a.first_pair + pair, chunk, [&](u32 thread) {
        Complex<typename F::Real> sum = {0, 0}, left[F::PER], right[F::PER];
        UNROLL for (u32 turn = 0; turn < PLANES_FOR_A_THREAD; turn++) {
            const u32 index = (chunk * PLANES_FOR_A_THREAD + turn) * THREADS + thread;
            if (index >= a.length) continue;
            load<F, F::PER>(a.left[pair], column * F::PER, index, left);
            load<F, F::PER>(a.right[pair], column * F::PER, index, right);
            UNROLL for (int k = 0; k < F::PER; k++) add_product(sum, conj(left[k]), right[k]);
        }
        return C64{sum.re, sum.im};
    });
}

// A block sums one row of `chunks`.
struct Sums {
    View out, chunks;
};

INLINE void sums_of(const Sums& a) {
    store_sum(a.out, block(), 0, [&](u32 thread) {
        C64 sum = {0, 0};
        for (u32 k = thread; k < a.chunks.stride; k += THREADS) sum = sum + Double::read(fetch(a.chunks, block(), k), 0);
        return sum;
    });
}

// `out = x * y`, number by number. A task has one site and one plane.
struct Times {
    View out, x, y;
    Tasks tasks;
};

INLINE void times_of(const Times& a) {
    a.tasks.each([&](u32 site, u32 plane) {
        C32 x[2], y[2];
        load<Single, 2>(a.x, 2 * plane, site, x);
        load<Single, 2>(a.y, 2 * plane, site, y);
        UNROLL for (int k = 0; k < 2; k++) x[k] = x[k] * y[k];
        store<Single, 2>(a.out, 2 * plane, site, x);
    });
}

KERNEL(combine_double, 8, Combine, combine<Double>)
KERNEL(combine_single, 8, Combine, combine<Single>)
KERNEL(dots_double, 8, Dots, dots<Double>)
KERNEL(dots_single, 8, Dots, dots<Single>)
KERNEL(sums, 8, Sums, sums_of)
KERNEL(times, 8, Times, times_of)
