// Restrict, prolong, and the small step of block orthonormalisation.

// The `count` vectors of a transfer, each `width` wide.
struct Basis {
    View vectors;
    u32 count, width, is_split, unused;

    // As `Chirality::component`.
    INLINE u32 component(u32 vector, u32 half) const {
        return is_split ? (vector / CHIRAL * 2 + half) * CHIRAL + vector % CHIRAL : vector;
    }
    INLINE u32 coarse_width() const { return is_split ? 2 * count : count; }
};

// `out = V^dagger x`, summed over the `members` of each block of sites. `spans` has for each its coarse
// site, its first member, and their number.
struct Restrict {
    Basis basis;
    View out, x, spans, members;
    u32 columns, unused;
};

// A block of threads takes so many vectors and columns through shared memory, so many spinors at a time.
constexpr u32 VECTORS = 18, COLUMNS = 12, STAGED = 8;

template <class G> INLINE void restrict_of(const Restrict& a) {
    // The spare plane puts the rows into different banks.
    constexpr u32 PLANES = SPINOR / 2, ROW = STAGED * PLANES + 1;
    SHARED Shared<Plane, (VECTORS + COLUMNS) * ROW> staged;
    const Basis& basis = a.basis;
    const u32 vector_groups = (basis.count + VECTORS - 1) / VECTORS, groups = (a.columns + COLUMNS - 1) / COLUMNS;
    const u32 vector = block() % vector_groups * VECTORS, column = block() / vector_groups % groups * COLUMNS;
    const u32 vectors = basis.count - vector < VECTORS ? basis.count - vector : VECTORS;
    const u32 columns = a.columns - column < COLUMNS ? a.columns - column : COLUMNS;
    const Plane span = fetch(a.spans, 0, block() / vector_groups / groups);
    const u32 members = span.word[2], spinors = members * (basis.width / SPINOR);

    // A thread sums two vectors against two columns, on one chirality if they are kept apart.
    struct Tile {
        C32 sum[2][2];
        u32 vector, column, half;
    };
    Private<Tile> tiles;
    const auto is_idle = [&](const Tile& tile) { return tile.column >= columns; };
    each_thread([&](u32 thread) {
        const u32 pairs = vectors / 2, halves = 1 + basis.is_split;
        tiles.of(thread) = {{}, thread % pairs * 2, thread / pairs / halves * 2, thread / pairs % halves};
    });
    for (u32 done = 0; done < spinors; done += STAGED) {
        const u32 now = spinors - done < STAGED ? spinors - done : STAGED;
        each_thread([&](u32 thread) {
            const u32 item = thread % STAGED, spinor = (done + item) / members;
            if (item >= now) return;
            const u32 site = get<u32>(a.members, 0, span.word[1] + done + item - spinor * members);
            // All loads are under way before the first is used.
            constexpr u32 STEP = THREADS / STAGED, TURNS = (3 * (VECTORS + COLUMNS) + STEP - 1) / STEP;
            C32 values[TURNS][4];
            UNROLL for (u32 turn = 0; turn < TURNS; turn++) {
                const u32 unit = turn * STEP + thread / STAGED, row = unit / 3, within = spinor * SPINOR + unit % 3 * 4;
                if (row < vectors) {
                    load<G, 4>(basis.vectors, (vector + row) * basis.width + within, site, values[turn]);
                } else if (row < vectors + columns) {
                    load<Single, 4>(a.x, (column + row - vectors) * basis.width + within, site, values[turn]);
                }
            }
            UNROLL for (u32 turn = 0; turn < TURNS; turn++) {
                const u32 unit = turn * STEP + thread / STAGED, place = unit / 3 * ROW + item * PLANES + unit % 3 * 2;
                if (unit / 3 >= vectors + columns) continue;
                UNROLL for (u32 k = 0; k < 2; k++) staged.set(place + k, packed<Single>(values[turn] + 2 * k));
            }
        });
        each_thread([&](u32 thread) {
            Tile& tile = tiles.of(thread);
            if (is_idle(tile)) return;
            const u32 left = tile.vector * ROW, right = (vectors + tile.column) * ROW;
            const u32 second = tile.column + 1 < columns ? ROW : 0;
            C32 sum[2][2] = {};
            for (u32 run = tile.half; run < 2 * now; run += 1 + basis.is_split) {
                UNROLL for (u32 p = 0; p < PLANES / 2; p++) {
                    const u32 place = run * PLANES / 2 + p;
                    const Plane v[2] = {staged.get(left + place), staged.get(left + ROW + place)};
                    const Plane x[2] = {staged.get(right + place), staged.get(right + second + place)};
                    UNROLL for (int k = 0; k < 8; k++) {
                        add_product(sum[k / 4][k % 2], conj(Single::read(v[k % 2], k / 2 % 2)), Single::read(x[k / 4], k / 2 % 2));
                    }
                }
            }
            UNROLL for (int k = 0; k < 4; k++) tile.sum[k / 2][k % 2] = tile.sum[k / 2][k % 2] + sum[k / 2][k % 2];
        });
    }
    each_thread([&](u32 thread) {
        const Tile& tile = tiles.of(thread);
        UNROLL for (u32 c = 0; c < 2; c++) {
            const u32 from = (column + tile.column + c) * basis.coarse_width() + basis.component(vector + tile.vector, tile.half);
            if (tile.column + c < columns) store<Single, 2>(a.out, from, span.word[0], tile.sum[c]);
        }
    });
}

// `out = V y`. A task has one spinor of a site, for two columns.
struct Prolong {
    Basis basis;
    View out, y, coarse_sites;
    Tasks tasks;
    u32 columns, unused;
};

template <class G> INLINE void prolong(const Prolong& a) {
    const Basis& basis = a.basis;
    a.tasks.each([&](u32 site, u32 part) {
        const u32 pairs = (a.columns + 1) / 2, column = part % pairs * 2, within = part / pairs * SPINOR;
        const u32 coarse = get<u32>(a.coarse_sites, 0, site), columns = a.columns - column;
        C32 sum[2][SPINOR] = {};
        for (u32 vector = 0; vector < basis.count; vector += 2) {
            C32 v[2][SPINOR];
            UNROLL for (u32 k = 0; k < 2; k++) load<G, SPINOR>(basis.vectors, (vector + k) * basis.width + within, site, v[k]);
            UNROLL for (u32 c = 0; c < 2; c++) {
                if (c >= columns) continue;
                UNROLL for (u32 half = 0; half < 2; half++) {
                    C32 y[2];
                    load<Single, 2>(a.y, (column + c) * basis.coarse_width() + basis.component(vector, half), coarse, y);
                    UNROLL for (u32 k = 0; k < 2 * CHIRAL; k++) {
                        const u32 i = half * CHIRAL + k % CHIRAL;
                        add_product(sum[c][i], v[k / CHIRAL][i], y[k / CHIRAL]);
                    }
                }
            }
        }
        UNROLL for (u32 c = 0; c < 2; c++) {
            if (c < columns) store<Single, SPINOR>(a.out, (column + c) * basis.width + within, site, sum[c]);
        }
    });
}

// Factors `gram = U^dagger U` in place, and gives `U^-1` and `U earlier`, or `U` if there is no
// `earlier`. All are coarse vectors, one for each of the basis. A task has one chirality of a site.
struct Cholesky {
    Basis basis;
    View gram, inverse, product, earlier, dependent;
    Tasks tasks;
    // A vector is dependent if less than this share of its square is new.
    float noise;
    u32 unused;
};

INLINE void cholesky_of(const Cholesky& a) {
    a.tasks.each([&](u32 site, u32 half) {
        const u32 n = a.basis.count;
        const auto place = [&](u32 i, u32 j) { return j * a.basis.coarse_width() + a.basis.component(i, half); };
        const auto entry = [&](const View& matrix, u32 i, u32 j) { return get_number(matrix, place(i, j), site); };
        for (u32 j = 0; j < n; j++) {
            for (u32 i = 0; i <= j; i++) {
                const C32 whole = entry(a.gram, i, j);
                C32 rest = whole;
                for (u32 k = 0; k < i; k++) add_product(rest, -conj(entry(a.gram, k, i)), entry(a.gram, k, j));
                if (i == j && !(rest.re > a.noise * whole.re)) raise_flag(a.dependent, 0);
                rest = i == j ? C32{float(root(rest.re)), 0} : (1 / entry(a.gram, i, i).re) * rest;
                set_number(a.gram, place(i, j), site, rest);
            }
            for (u32 i = n; i-- > 0;) {
                C32 solved = {i == j ? 1.f : 0.f, 0}, product = {0, 0};
                for (u32 k = i + 1; k <= j; k++) add_product(solved, -entry(a.gram, i, k), entry(a.inverse, k, j));
                for (u32 k = i; k <= j; k++) {
                    const C32 earlier = is_given(a.earlier) ? entry(a.earlier, k, j) : C32{k == j ? 1.f : 0.f, 0};
                    add_product(product, entry(a.gram, i, k), earlier);
                }
                set_number(a.inverse, place(i, j), site, i > j ? solved : (1 / entry(a.gram, i, i).re) * solved);
                set_number(a.product, place(i, j), site, product);
            }
        }
    });
}

KERNEL(restrict_single, 3, Restrict, restrict_of<Single>)
KERNEL(restrict_half, 3, Restrict, restrict_of<Half>)
KERNEL(prolong_single, 3, Prolong, prolong<Single>)
KERNEL(prolong_half, 3, Prolong, prolong<Half>)
KERNEL(cholesky, 8, Cholesky, cholesky_of)
