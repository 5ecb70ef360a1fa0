// One sweep of the Wilson-clover operator. A thread has one site of one spinor.

// With `inner = hop * (the hops of x) + twist * y`, and the site's matrix `M`:
// `out = scale * (is_sum ? inner + M y : M inner) + of_y * y + of_w * w`.
// `twist` and `scalar` are conjugated on the lower chirality. Without a `y`, the scale is 1.
struct Wilson {
    View out, x, y, w, neighbours;
    // The first two rows of a site's four links. Without the third, they are completed.
    View links, third_rows;
    // Two blocks for each site. Without them, `M` is `scalar`.
    View blocks;
    Factor hop, twist, scalar, scale, of_y, of_w;
    // -1 for the adjoint of the hops.
    Factor sign;
    // For each axis: of a link within the lattice, and of one across its boundary.
    Factor completion[4][2];
    Tasks tasks;
    // One bit for each direction.
    u32 hops;
    u32 is_sum, has_full_blocks, unused;
};

template <int POWER, class R> INLINE Complex<R> times_i(Complex<R> z) {
    const Complex<R> turned = POWER % 2 == 0 ? z : Complex<R>{-z.im, z.re};
    return POWER % 4 < 2 ? turned : -turned;
}

// Adds `(1 -+ gamma) U psi` for one direction. Upper row `ROW` of `gamma` is `i^POWER` in column `COLUMN`.
template <bool IS_BACKWARD, int ROW, int COLUMN, int POWER, class R>
INLINE void add_row(Complex<R>* sum, const Complex<R>* u, const Complex<R>* psi, R sign) {
    constexpr int TURN = POWER + (IS_BACKWARD ? 0 : 2);
    Complex<R> half[3];
    UNROLL for (int c = 0; c < 3; c++) half[c] = psi[3 * ROW + c] + sign * times_i<TURN>(psi[3 * COLUMN + c]);
    UNROLL for (int c = 0; c < 3; c++) {
        Complex<R> moved = (IS_BACKWARD ? conj(u[c]) : u[3 * c]) * half[0];
        UNROLL for (int k = 1; k < 3; k++) add_product(moved, IS_BACKWARD ? conj(u[3 * k + c]) : u[3 * c + k], half[k]);
        sum[3 * ROW + c] = sum[3 * ROW + c] + moved;
        sum[3 * COLUMN + c] = sum[3 * COLUMN + c] + sign * times_i<8 - TURN>(moved);
    }
}

template <class F, class G, int DIRECTION, class R>
INLINE void add_hop(const Wilson& a, u32 site, u32 from, u32 step, Complex<R>* sum) {
    constexpr int AXIS = DIRECTION / 2;
    constexpr bool IS_BACKWARD = DIRECTION % 2 == 1;
    if (!(a.hops >> DIRECTION & 1)) return;
    const u32 neighbour = step & ~WRAPS, start = IS_BACKWARD ? neighbour : site;
    Complex<R> psi[SPINOR], u[9];
    load<F, SPINOR>(a.x, from, neighbour, psi);
    load<G, 6, 6 * AXIS>(a.links, 0, start, u);
    if (G::PER == Double::PER || (G::PER == Single::PER && is_given(a.third_rows))) {
        load<G, 3, 3 * AXIS>(a.third_rows, 0, start, u + 6);
    } else {
        complete(u, step & WRAPS ? a.completion[AXIS][1].as(R()) : a.completion[AXIS][0].as(R()));
    }
    // The basis of `equigrid_dirac::gamma`.
    constexpr int COLUMNS[4] = {3, 3, 2, 2}, POWERS[4][2] = {{1, 1}, {2, 0}, {1, 3}, {0, 0}};
    add_row<IS_BACKWARD, 0, COLUMNS[AXIS], POWERS[AXIS][0]>(sum, u, psi, a.sign.as(R()).re);
    add_row<IS_BACKWARD, 1, 5 - COLUMNS[AXIS], POWERS[AXIS][1]>(sum, u, psi, a.sign.as(R()).re);
}

// Turns the hops of one chirality in `sum` into the bracket of the formula.
template <class G, int HALF, class R>
INLINE void add_site_term(const Wilson& a, u32 site, const Complex<R>* y, Complex<R>* sum) {
    const Complex<R> twist = HALF == 0 ? a.twist.as(R()) : conj(a.twist.as(R()));
    Complex<R> in[CHIRAL];
    UNROLL for (int i = 0; i < CHIRAL; i++) {
        Complex<R> inner = a.hop.as(R()).re * sum[i];
        add_product(inner, twist, y[i]);
        in[i] = a.is_sum ? y[i] : inner;
        sum[i] = a.is_sum ? inner : Complex<R>{0, 0};
    }
    if (!is_given(a.blocks)) {
        const Complex<R> scalar = HALF == 0 ? a.scalar.as(R()) : conj(a.scalar.as(R()));
        UNROLL for (int i = 0; i < CHIRAL; i++) add_product(sum[i], scalar, in[i]);
    } else if (a.has_full_blocks) {
        UNROLL for (int pair = 0; pair < CHIRAL / 2; pair++) {
            Complex<R> rows[2 * CHIRAL];
            load<G, 2 * CHIRAL>(a.blocks, HALF * FULL + pair * 2 * CHIRAL, site, rows);
            UNROLL for (int k = 0; k < 2 * CHIRAL; k++) add_product(sum[2 * pair + k / CHIRAL], rows[k], in[k % CHIRAL]);
        }
    } else {
        Complex<R> block[PACKED];
        load<G, PACKED, HALF * PACKED>(a.blocks, 0, site, block);
        UNROLL for (int i = 0; i < CHIRAL; i++) {
            sum[i] = sum[i] + hermitian(block, i, i).re * in[i];
            UNROLL for (int j = 0; j < CHIRAL; j++) {
                if (j != i) add_product(sum[i], hermitian(block, i, j), in[j]);
            }
        }
    }
}

// Spinors have the format `F`, and coefficients `G`.
template <class F, class G> INLINE void wilson(const Wilson& a) {
    typedef typename F::Real R;
    a.tasks.each([&](u32 site, u32 column) {
        const u32 from = column * SPINOR;
        Complex<R> sum[SPINOR] = {}, y[SPINOR] = {};
        if (a.hops != 0) {
            const Plane xy = fetch(a.neighbours, 0, site), zt = fetch(a.neighbours, 1, site);
            add_hop<F, G, 0>(a, site, from, xy.word[0], sum);
            add_hop<F, G, 1>(a, site, from, xy.word[1], sum);
            add_hop<F, G, 2>(a, site, from, xy.word[2], sum);
            add_hop<F, G, 3>(a, site, from, xy.word[3], sum);
            add_hop<F, G, 4>(a, site, from, zt.word[0], sum);
            add_hop<F, G, 5>(a, site, from, zt.word[1], sum);
            add_hop<F, G, 6>(a, site, from, zt.word[2], sum);
            add_hop<F, G, 7>(a, site, from, zt.word[3], sum);
        }
        if (is_given(a.y)) load<F, SPINOR>(a.y, from, site, y);
        add_site_term<G, 0>(a, site, y, sum);
        add_site_term<G, 1>(a, site, y + CHIRAL, sum + CHIRAL);
        if (is_given(a.y)) {
            UNROLL for (int i = 0; i < SPINOR; i++) {
                sum[i] = a.scale.as(R()) * sum[i];
                add_product(sum[i], a.of_y.as(R()), y[i]);
            }
        }
        if (is_given(a.w)) {
            load<F, SPINOR>(a.w, from, site, y);
            UNROLL for (int i = 0; i < SPINOR; i++) add_product(sum[i], a.of_w.as(R()), y[i]);
        }
        store<F, SPINOR>(a.out, from, site, sum);
    });
}

KERNEL(wilson_double, 2, Wilson, wilson<Double, Double>)
KERNEL(wilson_single, 4, Wilson, wilson<Single, Single>)
KERNEL(wilson_brief, 5, Wilson, wilson<Brief, Half>)
