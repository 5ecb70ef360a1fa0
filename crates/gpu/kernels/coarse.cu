// Dense matrices on coarse sites. A matrix is held as its columns, side by side like any vectors.

// `out = scale * (the sum of matrix * x) + of_y * y + of_w * w`, over `count` matrices from the `first`.
// Matrices 0 to 7 take `x` from the neighbour in that direction, and matrix 8 from the site itself.
struct Multiply {
    View out, x, y, w, matrices, neighbours;
    Factor scale, of_y, of_w;
    u32 first_site, sites, width, columns;
    // `matrices` begins with the `first`.
    u32 first, count;
};

// A block has so many sites, twelve rows and so many columns. A coarse lattice has too few sites to
// fill a card, so the threads of a site share out the terms of its sum.
constexpr u32 COARSE_SITES = 16, COARSE_COLUMNS = 4, SHARES = THREADS / COARSE_SITES;

template <class G> INLINE void multiply(const Multiply& a) {
    constexpr u32 PLANES = SPINOR / 2;
    SHARED Shared<Plane, COARSE_COLUMNS * PLANES * THREADS> shares;
    const u32 spinors = a.width / SPINOR, groups = (a.columns + COARSE_COLUMNS - 1) / COARSE_COLUMNS;
    const u32 row = block() % spinors * SPINOR, column = block() / spinors % groups * COARSE_COLUMNS;
    const u32 start = block() / spinors / groups * COARSE_SITES, columns = a.columns - column;
    each_thread([&](u32 thread) {
        if (start + thread % COARSE_SITES >= a.sites) return;
        const u32 site = a.first_site + start + thread % COARSE_SITES, share = thread / COARSE_SITES;
        const u32 pairs = a.width / 2, all = a.count * pairs, end = (share + 1) * all / SHARES;
        C32 sum[COARSE_COLUMNS][SPINOR] = {};
        for (u32 term = share * all / SHARES; term < end;) {
            const u32 matrix = term / pairs, direction = a.first + matrix;
            u32 from = site;
            if (direction < 8) {
                const Plane steps = fetch(a.neighbours, direction / 4, site);
                const u32 forward = direction & 2 ? steps.word[2] : steps.word[0];
                const u32 backward = direction & 2 ? steps.word[3] : steps.word[1];
                from = (direction & 1 ? backward : forward) & ~WRAPS;
            }
            for (u32 j = 2 * (term % pairs); j < a.width && term < end; j += 2, term++) {
                C32 x[COARSE_COLUMNS][2] = {}, entries[2][SPINOR];
                UNROLL for (u32 k = 0; k < 2; k++) load<G, SPINOR>(a.matrices, (2 * term + k) * a.width + row, site, entries[k]);
                UNROLL for (u32 c = 0; c < COARSE_COLUMNS; c++) {
                    if (c < columns) load<Single, 2>(a.x, (column + c) * a.width + j, from, x[c]);
                }
                UNROLL for (u32 c = 0; c < COARSE_COLUMNS; c++) {
                    if (c >= columns) continue;
                    UNROLL for (int k = 0; k < 2 * SPINOR; k++) {
                        add_product(sum[c][k % SPINOR], entries[k / SPINOR][k % SPINOR], x[c][k / SPINOR]);
                    }
                }
            }
        }
        UNROLL for (u32 k = 0; k < COARSE_COLUMNS * PLANES; k++) {
            if (k / PLANES < columns) shares.set(k * THREADS + thread, packed<Single>(sum[k / PLANES] + k % PLANES * 2));
        }
    });
    each_thread([&](u32 thread) {
        const u32 lane = thread % COARSE_SITES, site = a.first_site + start + lane;
        if (start + lane >= a.sites) return;
        for (u32 k = thread / COARSE_SITES; k < COARSE_COLUMNS * PLANES && k / PLANES < columns; k += SHARES) {
            const u32 from = (column + k / PLANES) * a.width + row + k % PLANES * 2;
            C32 sum[2] = {}, y[2] = {}, w[2] = {};
            if (is_given(a.y)) load<Single, 2>(a.y, from, site, y);
            if (is_given(a.w)) load<Single, 2>(a.w, from, site, w);
            UNROLL for (u32 share = 0; share < SHARES; share++) {
                const Plane part = shares.get(k * THREADS + share * COARSE_SITES + lane);
                UNROLL for (int i = 0; i < 2; i++) sum[i] = sum[i] + Single::read(part, i);
            }
            UNROLL for (int i = 0; i < 2; i++) sum[i] = a.scale.narrow * sum[i] + a.of_y.narrow * y[i] + a.of_w.narrow * w[i];
            store<Single, 2>(a.out, from, site, sum);
        }
    });
}

// Inverts in place, by Gauss-Jordan elimination without pivoting. A block has one site.
struct Invert {
    View matrices, singular;
    // The least squared pivot, as a share of the matrix's squared norm.
    float threshold;
    u32 width;
};

// Two chiralities of the most vectors.
constexpr u32 WIDEST = 192;

INLINE void invert_of(const Invert& a) {
    SHARED Shared<C32, WIDEST> row, column;
    SHARED Shared<float, THREADS> squares;
    const u32 site = block(), n = a.width;
    each_thread([&](u32 thread) {
        float sum = 0;
        for (u32 k = thread; k < n * n; k += THREADS) sum += norm_sqr(get_number(a.matrices, k, site));
        squares.set(thread, sum);
    });
    float size = 0;
    for (u32 k = 0; k < THREADS; k++) size += squares.get(k);
    for (u32 k = 0; k < n; k++) {
        each_thread([&](u32 thread) {
            const C32 pivot = get_number(a.matrices, k * n + k, site);
            if (!(norm_sqr(pivot) > a.threshold * size)) raise_flag(a.singular, 0);
            for (u32 j = thread; j < n; j += THREADS) {
                row.set(j, inverse(pivot) * (j == k ? C32{1, 0} : get_number(a.matrices, j * n + k, site)));
                column.set(j, get_number(a.matrices, k * n + j, site));
            }
        });
        each_thread([&](u32 thread) {
            for (u32 entry = thread; entry < n * n; entry += THREADS) {
                const u32 i = entry % n, j = entry / n;
                const C32 old = j == k ? C32{0, 0} : get_number(a.matrices, entry, site);
                set_number(a.matrices, entry, site, i == k ? row.get(j) : old - column.get(i) * row.get(j));
            }
        });
    }
}

KERNEL(multiply_single, 2, Multiply, multiply<Single>)
KERNEL(multiply_half, 2, Multiply, multiply<Half>)
KERNEL(invert, 8, Invert, invert_of)
