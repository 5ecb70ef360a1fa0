// Fields from one format to another, and between the host's layout and the card's.

// `out = factor * x + base`, for four numbers a task. `x` counts as zero where it holds no site.
struct Convert {
    View out, x, base;
    Factor factor;
    Tasks tasks;
};

template <class From, class To> INLINE void convert(const Convert& a) {
    typedef typename To::Real R;
    // The product is taken in the wider precision, whose range it may need.
    typedef decltype(R() + typename From::Real()) Wider;
    a.tasks.each([&](u32 site, u32 part) {
        Complex<typename From::Real> x[4] = {};
        Complex<R> out[4] = {};
        if (holds(a.x, site)) load<From, 4>(a.x, 4 * part, site, x);
        if (is_given(a.base)) load<To, 4>(a.base, 4 * part, site, out);
        UNROLL for (int k = 0; k < 4; k++) {
            const Complex<Wider> term = a.factor.as(Wider()) * Complex<Wider>{x[k].re, x[k].im};
            out[k] = out[k] + Complex<R>{R(term.re), R(term.im)};
        }
        store<To, 4>(a.out, 4 * part, site, out);
    });
}

// The host holds tiles of 16 slots: for each component 16 real parts, then 16 imaginary ones. Where
// several slots hold one site, all but the first have the bit `IS_COPY`.
constexpr u32 LANES = 16;
constexpr u32 IS_COPY = 1u << 31;

// A task has one slot and one plane, counted from the host's component `skip`.
struct Tiles {
    View field, tiles, sites;
    Tasks tasks;
    u32 components, skip;
};

template <class F, bool IS_IMPORT> INLINE void move_tiles(const Tiles& a) {
    typedef typename F::Real R;
    a.tasks.each([&](u32 slot, u32 plane) {
        const u32 entry = get<u32>(a.sites, 0, slot), site = entry & ~IS_COPY;
        const u32 row = (slot - a.tasks.first) / LANES * a.components + a.skip + plane * F::PER, lane = slot % LANES;
        Complex<R> values[F::PER] = {};
        if (!IS_IMPORT) {
            if (holds(a.field, site)) load<F, F::PER>(a.field, plane * F::PER, site, values);
            UNROLL for (int k = 0; k < F::PER; k++) {
                set(a.tiles, row + k, lane, values[k].re);
                set(a.tiles, row + k, LANES + lane, values[k].im);
            }
        } else if (entry == site && holds(a.field, site)) {
            UNROLL for (int k = 0; k < F::PER; k++) {
                values[k] = {get<R>(a.tiles, row + k, lane), get<R>(a.tiles, row + k, LANES + lane)};
            }
            store<F, F::PER>(a.field, plane * F::PER, site, values);
        }
    });
}

KERNEL(convert_double_double, 8, Convert, convert<Double, Double>)
KERNEL(convert_double_single, 8, Convert, convert<Double, Single>)
KERNEL(convert_single_double, 8, Convert, convert<Single, Double>)
KERNEL(convert_single_single, 8, Convert, convert<Single, Single>)
KERNEL(convert_single_half, 8, Convert, convert<Single, Half>)
KERNEL(convert_half_single, 8, Convert, convert<Half, Single>)
KERNEL(convert_single_brief, 8, Convert, convert<Single, Brief>)
KERNEL(convert_brief_single, 8, Convert, convert<Brief, Single>)
KERNEL(import_double, 8, Tiles, move_tiles<Double, true>)
KERNEL(import_single, 8, Tiles, move_tiles<Single, true>)
KERNEL(export_double, 8, Tiles, move_tiles<Double, false>)
KERNEL(export_single, 8, Tiles, move_tiles<Single, false>)
