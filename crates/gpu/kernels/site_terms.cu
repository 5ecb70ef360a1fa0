// What the Wilson-clover operator works out once: the inverses of its blocks, and whether two rows
// tell each link.

// `(blocks + shift)^-1`, with `shift` conjugated on the lower chirality. A thread has one block.
struct InvertBlocks {
    View out, blocks, singular;
    C64 shift;
    // The least squared pivot, as a share of the block's squared norm.
    double threshold;
    Tasks tasks;
    u32 has_full_blocks, unused;
};

INLINE void invert_blocks_of(const InvertBlocks& a) {
    a.tasks.each([&](u32 site, u32 half) {
        C64 block[PACKED], m[FULL];
        load<Double, PACKED>(a.blocks, half * PACKED, site, block);
        double size = 0;
        UNROLL for (int k = 0; k < FULL; k++) {
            m[k] = hermitian(block, k / CHIRAL, k % CHIRAL);
            if (k / CHIRAL == k % CHIRAL) m[k] = m[k] + (half == 0 ? a.shift : conj(a.shift));
            size += norm_sqr(m[k]);
        }
        // Gauss-Jordan elimination. The diagonal blocks of a Dirac operator need no pivoting.
        UNROLL for (int k = 0; k < CHIRAL; k++) {
            C64* row = m + CHIRAL * k;
            if (!(norm_sqr(row[k]) > a.threshold * size)) raise_flag(a.singular, 0);
            const C64 pivot = inverse(row[k]);
            row[k] = {1, 0};
            UNROLL for (int j = 0; j < CHIRAL; j++) row[j] = pivot * row[j];
            UNROLL for (int i = 0; i < CHIRAL; i++) {
                if (i == k) continue;
                const C64 factor = -m[CHIRAL * i + k];
                m[CHIRAL * i + k] = {0, 0};
                UNROLL for (int j = 0; j < CHIRAL; j++) add_product(m[CHIRAL * i + j], factor, row[j]);
            }
        }
        if (a.has_full_blocks) return store<Double, FULL>(a.out, half * FULL, site, m);
        UNROLL for (int i = 0; i < CHIRAL; i++) {
            (i % 2 == 0 ? block[i / 2].re : block[i / 2].im) = m[(CHIRAL + 1) * i].re;
            UNROLL for (int j = 0; j < CHIRAL; j++) {
                if (j < i) block[3 + i * (i - 1) / 2 + j] = m[CHIRAL * i + j];
            }
        }
        store<Double, PACKED>(a.out, half * PACKED, site, block);
    });
}

// Raises flag `k` if some completed link is off by more than `tolerance[k]` of its first row.
struct CheckLinks {
    View links, third_rows, neighbours, flags;
    Factor completion[4][2];
    double tolerance[2];
    Tasks tasks;
};

INLINE void check_links_of(const CheckLinks& a) {
    a.tasks.each([&](u32 site, u32 axis) {
        C64 u[9], third[3];
        load<Double, 6>(a.links, 6 * axis, site, u);
        load<Double, 3>(a.third_rows, 3 * axis, site, third);
        const Plane steps = fetch(a.neighbours, axis / 2, site);
        complete(u, a.completion[axis][(axis % 2 == 0 ? steps.word[0] : steps.word[2]) / WRAPS].wide);
        double error = 0, size = 0;
        UNROLL for (int j = 0; j < 3; j++) {
            error += norm_sqr(u[6 + j] - third[j]);
            size += norm_sqr(u[j]);
        }
        UNROLL for (int k = 0; k < 2; k++) {
            if (!(error <= a.tolerance[k] * a.tolerance[k] * size)) raise_flag(a.flags, k);
        }
    });
}

KERNEL(invert_blocks, 2, InvertBlocks, invert_blocks_of)
KERNEL(check_links, 8, CheckLinks, check_links_of)
