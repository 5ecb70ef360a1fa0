//! How a transfer holds its vectors.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use equigrid_lattice::simd::{Lanes, Load, ShortLanes};
use equigrid_lattice::{Field, Isa, Real, Sites, for_lanes};

/// Two [`ShortLanes`] take the place of one component of an f32 field.
const PER_COMPONENT: usize = 2;

#[derive(Clone, Debug)]
pub(super) enum Vectors<T: Real> {
    Whole(Field<T>),
    /// As [`ShortLanes`], and widened again if a caller has asked for that.
    Short(Field<T>, OnceLock<Field<T>>),
}

/// One entry of the vectors, on the sixteen sites of a tile.
pub(super) trait Entry<T: Real>: Load<T> {
    /// What a loaded entry must be multiplied by.
    const UNIT: f64;
}

impl<T: Real> Entry<T> for Lanes<T> {
    const UNIT: f64 = 1.0;
}

impl<T: Real> Entry<T> for ShortLanes {
    const UNIT: f64 = 1.0 / ShortLanes::ONE;
}

/// Evaluates `body` with the `entries` of `vectors` on `tile`, in whichever form they have.
macro_rules! with_entries {
    ($vectors:expr, $tile:expr, |$entries:ident| $body:expr) => {
        match $vectors {
            $crate::transfer::vectors::Vectors::Whole(field) => {
                let $entries = field.tile($tile);
                $body
            }
            $crate::transfer::vectors::Vectors::Short(field, _) => {
                let $entries: &[equigrid_lattice::simd::ShortLanes] =
                    bytemuck::cast_slice(field.tile($tile));
                $body
            }
        }
    };
}
pub(super) use with_entries;

impl<T: Real> Vectors<T> {
    /// Nothing unless they are whole, in f32, and within range on all ranks. Collective.
    pub(super) fn shortened(&self) -> Option<Self> {
        let Self::Whole(whole) = self else { return None };
        if size_of::<T>() != size_of::<f32>() || whole.components() % PER_COMPONENT != 0 {
            return None;
        }
        let (lattice, fits) = (whole.lattice(), AtomicBool::new(true));
        let components = whole.components() / PER_COMPONENT;
        let short = Field::from_tiles(lattice, Sites::All, components, |tile, out| {
            let out = bytemuck::cast_slice_mut(out);
            if !ShortLanes::round_all(lattice.isa(), 1.0, whole.tile(tile), out) {
                fits.store(false, Relaxed);
            }
        });
        (!lattice.on_any_rank(!fits.into_inner())).then(|| Self::Short(short, OnceLock::new()))
    }

    /// The numbers on a site.
    pub(super) fn components(&self) -> usize {
        match self {
            Self::Whole(whole) => whole.components(),
            Self::Short(short, _) => short.components() * PER_COMPONENT,
        }
    }

    pub(super) fn whole(&self) -> &Field<T> {
        match self {
            Self::Whole(whole) => whole,
            // Built outside the lock: a thread that waits in a kernel may take up a job that wants it.
            Self::Short(_, widened) => widened.get().unwrap_or_else(|| {
                let whole = self.to_field();
                widened.get_or_init(|| whole)
            }),
        }
    }

    pub(super) fn into_whole(self) -> Field<T> {
        if let Self::Whole(whole) = self { whole } else { self.to_field() }
    }

    /// A copy.
    pub(super) fn to_field(&self) -> Field<T> {
        let (Self::Whole(field) | Self::Short(field, _)) = self;
        Field::from_tiles(field.lattice(), Sites::All, self.components(), |tile, out| {
            with_entries!(self, tile, |entries| widen(field.lattice().isa(), entries, out));
        })
    }
}

/// Overwrites `out` with the first of `entries`.
pub(super) fn widen<T: Real, E: Entry<T>>(isa: Isa, entries: &[E], out: &mut [Lanes<T>]) {
    for_lanes!(isa, |at: T| for i in 0..out.len() {
        at.store(&mut out[i], entries[i].load(at) * at.splat_real(E::UNIT));
    });
}
