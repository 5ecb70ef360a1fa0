// The scalars of GMRES, which stay on the card. A thread has one source.

// All that the host reads of a source.
struct Progress {
    double residual, aim;
    u32 length, is_open;
};

// The least-squares problem of a source has `restart + 3` runs of `restart + 1` numbers: the columns of
// the triangular matrix, the two parts of each rotation, and the right-hand side.
struct Gmres {
    // The overlaps of the two passes of Gram-Schmidt. The second ends with the vector's own square.
    View first, second;
    View problem, progress, factors;
    double tolerance;
    u32 sources, restart, step, is_restart;

    INLINE u32 triangle(u32 row, u32 column) const { return column * (restart + 1) + row; }
    INLINE u32 cosine(u32 k) const { return triangle(k, restart); }
    INLINE u32 sine(u32 k) const { return triangle(k, restart + 1); }
    INLINE u32 side(u32 k) const { return triangle(k, restart + 2); }

    template <class Work> INLINE void each(Work work) const {
        each_thread([&](u32 thread) {
            if (block() * THREADS + thread < sources) work(block() * THREADS + thread);
        });
    }
};

// Opens a cycle from the residual's square in `second`. The factor normalises that residual.
INLINE void open_cycle(const Gmres& a) {
    a.each([&](u32 source) {
        const double norm = root(get<C64>(a.second, source, 0).re);
        Progress now = a.is_restart ? get<Progress>(a.progress, 0, source) : Progress{norm, a.tolerance * norm, 0, 1};
        if (now.is_open) now.residual = norm;
        now = {now.residual, now.aim, 0, now.is_open && norm > now.aim};
        set(a.progress, 0, source, now);
        set(a.problem, source, a.side(0), C64{norm, 0});
        set(a.factors, source, 0, C64{now.is_open ? 1 / norm : 0, 0});
    });
}

// What is left of a vector in f32 below this share is rounding.
constexpr double ROUNDING = 1e-7;

// Takes in the column of `step`. The factors finish the new basis vector, which is zero once a source
// is done: so no result depends on when the host looks, or on the other sources.
INLINE void extend_cycle(const Gmres& a) {
    a.each([&](u32 source) {
        const u32 k = a.step;
        Progress now = get<Progress>(a.progress, 0, source);
        const auto overlap = [&](u32 i) { return get<C64>(a.first, source, i) + get<C64>(a.second, source, i); };
        double left = get<C64>(a.second, source, k + 1).re, along = 0;
        if (now.is_open) {
            for (u32 i = 0; i <= k; i++) {
                left -= norm_sqr(get<C64>(a.second, source, i));
                along += norm_sqr(overlap(i));
            }
            const double noise = ROUNDING * ROUNDING * along;
            if (left <= noise) left = 0;
            C64 entry = overlap(0);
            for (u32 i = 0; i < k; i++) {
                const C64 c = get<C64>(a.problem, source, a.cosine(i)), s = get<C64>(a.problem, source, a.sine(i));
                const C64 next = overlap(i + 1);
                set(a.problem, source, a.triangle(i, k), conj(c) * entry + s * next);
                entry = c * next - s * entry;
            }
            const double square = norm_sqr(entry) + left, diagonal = root(square);
            now.is_open = 0;
            if (!(square <= noise)) {
                const C64 c = (1 / diagonal) * entry, s = {root(left) / diagonal, 0};
                const C64 side = get<C64>(a.problem, source, a.side(k));
                set(a.problem, source, a.triangle(k, k), C64{diagonal, 0});
                set(a.problem, source, a.cosine(k), c);
                set(a.problem, source, a.sine(k), s);
                set(a.problem, source, a.side(k), conj(c) * side);
                set(a.problem, source, a.side(k + 1), -(s * side));
                const double residual = s.re * root(norm_sqr(side));
                now = {residual, now.aim, k + 1, residual > now.aim};
            }
            set(a.progress, 0, source, now);
        }
        const double scale = now.is_open ? 1 / root(left) : 0;
        for (u32 i = 0; i <= k; i++) set(a.factors, source, i, -scale * get<C64>(a.second, source, i));
        set(a.factors, source, k + 1, C64{scale, 0});
    });
}

// The factors on the first `step` directions that leave the least residual.
INLINE void close_cycle(const Gmres& a) {
    a.each([&](u32 source) {
        const u32 length = get<Progress>(a.progress, 0, source).length;
        for (u32 i = a.step; i-- > 0;) {
            C64 sum = {0, 0};
            if (i < length) {
                sum = get<C64>(a.problem, source, a.side(i));
                for (u32 j = i + 1; j < length; j++) {
                    add_product(sum, -get<C64>(a.problem, source, a.triangle(i, j)), get<C64>(a.factors, source, j));
                }
                sum = (1 / get<C64>(a.problem, source, a.triangle(i, i)).re) * sum;
            }
            set(a.factors, source, i, sum);
        }
    });
}

KERNEL(gmres_open, 8, Gmres, open_cycle)
KERNEL(gmres_extend, 8, Gmres, extend_cycle)
KERNEL(gmres_close, 8, Gmres, close_cycle)
