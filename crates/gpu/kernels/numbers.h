// Complex numbers, and the four formats in which fields hold them.
//
// A field has one row for each plane of 16 bytes, and one element in it for each site. Neighbouring
// threads take neighbouring sites, so their loads coalesce.

template <class R> struct Complex {
    R re, im;
};

typedef Complex<float> C32;
typedef Complex<double> C64;

template <class R> INLINE Complex<R> operator+(Complex<R> a, Complex<R> b) { return {a.re + b.re, a.im + b.im}; }
template <class R> INLINE Complex<R> operator-(Complex<R> a, Complex<R> b) { return {a.re - b.re, a.im - b.im}; }
template <class R> INLINE Complex<R> operator-(Complex<R> a) { return {-a.re, -a.im}; }
template <class R> INLINE Complex<R> operator*(R a, Complex<R> b) { return {a * b.re, a * b.im}; }
template <class R> INLINE Complex<R> conj(Complex<R> a) { return {a.re, -a.im}; }
template <class R> INLINE R norm_sqr(Complex<R> a) { return a.re * a.re + a.im * a.im; }

template <class R> INLINE Complex<R> operator*(Complex<R> a, Complex<R> b) {
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

// `sum += a b`, in four fused steps.
template <class R> INLINE void add_product(Complex<R>& sum, Complex<R> a, Complex<R> b) {
    sum = {sum.re + a.re * b.re - a.im * b.im, sum.im + a.re * b.im + a.im * b.re};
}

template <class R> INLINE Complex<R> inverse(Complex<R> a) { return (R(1) / norm_sqr(a)) * conj(a); }

// An argument in both precisions, since a card converts slowly.
struct Factor {
    C64 wide;
    C32 narrow;
    INLINE C64 as(double) const { return wide; }
    INLINE C32 as(float) const { return narrow; }
};

// A plane holds `PER` complex numbers.
struct Double {
    typedef double Real;
    static constexpr int PER = 1;
    static INLINE C64 read(const Plane& p, int) {
        return {as_double(p.word[0], p.word[1]), as_double(p.word[2], p.word[3])};
    }
    static INLINE void write(Plane& p, int, C64 z) {
        p = {{low_bits(z.re), high_bits(z.re), low_bits(z.im), high_bits(z.im)}};
    }
};

struct Single {
    typedef float Real;
    static constexpr int PER = 2;
    static INLINE C32 read(const Plane& p, int k) { return {as_float(p.word[2 * k]), as_float(p.word[2 * k + 1])}; }
    static INLINE void write(Plane& p, int k, C32 z) {
        p.word[2 * k] = as_bits(z.re);
        p.word[2 * k + 1] = as_bits(z.im);
    }
};

// IEEE's 16 bits, for coefficients: three digits, and a narrow range, to which they are clamped.
struct Half {
    typedef float Real;
    static constexpr int PER = 4;
    static INLINE u32 rounded(float x) { return to_half(x > 65504.f ? 65504.f : x < -65504.f ? -65504.f : x); }
    static INLINE C32 read(const Plane& p, int k) { return {from_half(p.word[k] & 0xffff), from_half(p.word[k] >> 16)}; }
    static INLINE void write(Plane& p, int k, C32 z) { p.word[k] = rounded(z.re) | rounded(z.im) << 16; }
};

// The upper 16 bits of an f32, for spinors: two digits, and all the range that a propagator falls by.
struct Brief {
    typedef float Real;
    static constexpr int PER = 4;
    // A card's NaN has all its bits set, and must not be rounded up to zero.
    static INLINE u32 rounded(float x) { return x == x ? as_bits(x) + 0x8000 : 0x7fff0000; }
    static INLINE C32 read(const Plane& p, int k) { return {as_float(p.word[k] << 16), as_float(p.word[k] & 0xffff0000)}; }
    static INLINE void write(Plane& p, int k, C32 z) { p.word[k] = rounded(z.re) >> 16 | (rounded(z.im) & 0xffff0000); }
};

// The complex numbers of a spinor. Coarse sites are made of such runs too.
constexpr int SPINOR = 12;
// Those of one chirality.
constexpr int CHIRAL = 6;

INLINE bool is_given(const View& view) { return view.bytes != 0; }
INLINE bool holds(const View& view, u32 site) { return site - view.first < view.stride; }

// `COUNT` numbers of `site`, which begin `SKIP` numbers after its number `from`. That must start a plane.
template <class F, int COUNT, int SKIP = 0>
INLINE void load(const View& field, u32 from, u32 site, Complex<typename F::Real>* out) {
    UNROLL for (int p = SKIP / F::PER; p < (SKIP + COUNT + F::PER - 1) / F::PER; p++) {
        const Plane plane = fetch(field, from / F::PER + p, site);
        UNROLL for (int k = 0; k < F::PER; k++) {
            const int i = p * F::PER + k - SKIP;
            if (0 <= i && i < COUNT) out[i] = F::read(plane, k);
        }
    }
}

template <class F> INLINE Plane packed(const Complex<typename F::Real>* values) {
    Plane plane;
    UNROLL for (int k = 0; k < F::PER; k++) F::write(plane, k, values[k]);
    return plane;
}

// Whole planes.
template <class F, int COUNT>
INLINE void store(const View& field, u32 from, u32 site, const Complex<typename F::Real>* values) {
    UNROLL for (int p = 0; p < COUNT / F::PER; p++) set(field, from / F::PER + p, site, packed<F>(values + p * F::PER));
}

// One number of a field in f32, for the small matrices of a set-up.
INLINE View by_numbers(const View& field) { return {field.data, field.bytes, 2 * field.stride, 2 * field.first}; }
INLINE C32 get_number(const View& field, u32 i, u32 site) { return get<C32>(by_numbers(field), i / 2, 2 * site + i % 2); }
INLINE void set_number(const View& field, u32 i, u32 site, C32 z) { set(by_numbers(field), i / 2, 2 * site + i % 2, z); }

// The threads that take consecutive sites.
constexpr u32 RUN = 32;

// The sites from `first` on, `count` of each parity, each in so many `parts`. Parts and parities take
// turns, so what they share comes from the cache.
struct Tasks {
    u32 first, count, parts, parities;

    template <class Work> INLINE void each(Work work) const {
        each_thread([&](u32 thread) {
            const u32 run = block() * (THREADS / RUN) + thread / RUN, place = run / parts;
            const u32 index = (parities == 2 ? place / 2 : place) * RUN + thread % RUN;
            if (index < count) work(first + (place & (parities - 1)) * count + index, run % parts);
        });
    }
};

// The table of neighbours has two planes for each site, in the order +x, -x, +y, ... This bit marks a
// step across the boundary.
constexpr u32 WRAPS = 1u << 31;

// The third row of a link from its first two, if the link is a multiple of an SU(3) matrix.
template <class R> INLINE void complete(Complex<R>* u, Complex<R> factor) {
    UNROLL for (int j = 0; j < 3; j++) {
        Complex<R> cross = u[(j + 1) % 3] * u[3 + (j + 2) % 3];
        add_product(cross, -u[(j + 2) % 3], u[3 + (j + 1) % 3]);
        u[6 + j] = factor * conj(cross);
    }
}

// Entry (i, j) of a Hermitian 6 x 6 block: its real diagonal in pairs, then its lower triangle by rows.
template <class R> INLINE Complex<R> hermitian(const Complex<R>* block, int i, int j) {
    if (i == j) return {i % 2 == 0 ? block[i / 2].re : block[i / 2].im, 0};
    return j < i ? block[3 + i * (i - 1) / 2 + j] : conj(block[3 + j * (j - 1) / 2 + i]);
}

constexpr int PACKED = 18;
constexpr int FULL = 36;
