//! The choice of instruction set at run time.

use std::fmt;
use std::str::FromStr;

pub use pulp::Simd;

use super::{Real, Windows};
use crate::Error;

/// An instruction set that this processor has. Parse one from `avx512`, `avx2`, `neon` or `scalar`.
#[derive(Clone, Copy, Debug)]
pub struct Isa(#[doc(hidden)] pub Backend);

/// Proof of an instruction set, for [`for_lanes!`](crate::for_lanes) to match on. The variants are
/// the same on all targets, so that the macro needs no `cfg`.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs, reason = "hidden")]
pub enum Backend {
    Wide(target::Wide),
    Narrow(target::Narrow),
    Scalar(pulp::Scalar),
}

#[cfg(target_arch = "x86_64")]
mod target {
    pub(super) use pulp::x86::{V3 as Narrow, V4 as Wide};
    pub(super) const NARROW_NAME: &str = "avx2";
    pub(super) fn detect() -> (Option<Wide>, Option<Narrow>) {
        (Wide::try_new(), Narrow::try_new())
    }
}

#[cfg(target_arch = "aarch64")]
mod target {
    pub(super) use pulp::aarch64::{Neon as Narrow, Neon as Wide};
    pub(super) const NARROW_NAME: &str = "neon";
    pub(super) fn detect() -> (Option<Wide>, Option<Narrow>) {
        (None, Narrow::try_new())
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod target {
    pub(super) use pulp::{Scalar as Narrow, Scalar as Wide};
    pub(super) const NARROW_NAME: &str = "scalar";
    pub(super) fn detect() -> (Option<Wide>, Option<Narrow>) {
        (None, None)
    }
}

impl Isa {
    /// The fastest that this processor has.
    pub fn best() -> Self {
        Self::available()[0]
    }

    /// All that this processor has, the fastest first and `scalar` last.
    pub fn available() -> Vec<Self> {
        let (wide, narrow) = target::detect();
        let scalar = Some(Backend::Scalar(pulp::Scalar));
        let all = [wide.map(Backend::Wide), narrow.map(Backend::Narrow), scalar];
        all.into_iter().flatten().map(Self).collect()
    }

    /// The number of [`Window`](super::Window)s of a tile in precision `T`.
    #[inline]
    pub fn windows<T: Real>(self) -> usize {
        fn count<T: Real, S: Simd>(simd: S) -> usize {
            Windows::<T, S>::new(simd).iter().count()
        }
        match self.0 {
            Backend::Wide(simd) => count::<T, _>(simd),
            Backend::Narrow(simd) => count::<T, _>(simd),
            Backend::Scalar(simd) => count::<T, _>(simd),
        }
    }

    /// `avx512`, `avx2`, `neon` or `scalar`.
    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Wide(_) => "avx512",
            Backend::Narrow(_) => target::NARROW_NAME,
            Backend::Scalar(_) => "scalar",
        }
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Isa {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::available().into_iter().find(|isa| isa.name() == name);
        found.ok_or_else(|| match name {
            "avx512" | "avx2" | "neon" => Error::MissingIsa { name: name.into() },
            _ => Error::UnknownIsa { name: name.into() },
        })
    }
}

/// Runs `body`, compiled with the features of `simd`.
#[inline(always)]
pub fn run_with<T: Real, S: Simd>(simd: S, mut body: impl FnMut(Windows<T, S>)) {
    // `FnMut`, because calling a closure as `FnOnce` goes through a shim that is not always inlined.
    // By reference, because the compiler then knows that no store changes what it has captured.
    struct Task<'a, T, S, F>(Windows<T, S>, &'a mut F);

    impl<T: Real, S: Simd, F: FnMut(Windows<T, S>)> pulp::WithSimd for Task<'_, T, S, F> {
        type Output = ();

        #[inline(always)]
        fn with_simd<Same: Simd>(self, _: Same) {
            self.1(self.0);
        }
    }

    simd.vectorize(Task(Windows::new(simd), &mut body));
}

/// `for_lanes!(isa, |at: T| body)` runs `body` for each [`Window`](crate::simd::Window) `at` of a
/// tile in precision `T`. See [`simd`](crate::simd).
#[macro_export]
macro_rules! for_lanes {
    ($isa:expr, |$at:ident: $real:ty| $body:expr) => {
        $crate::with_windows!($isa, |windows: $real| for $at in windows.iter() {
            $body
        })
    };
}

/// `with_windows!(isa, |windows: T| body)` runs `body` once, and leaves the loops over the
/// [`Windows`](crate::simd::Windows) to it.
///
/// Narrow windows share cache lines. A kernel that reads more than the first-level cache holds
/// should therefore finish each stage on all windows, before it goes on to the next.
#[macro_export]
macro_rules! with_windows {
    ($isa:expr, |$all:ident: $real:ty| $body:expr) => {
        match $isa.0 {
            $crate::simd::Backend::Wide(simd) => $crate::with_windows!(@on simd, $all, $real, $body),
            $crate::simd::Backend::Narrow(simd) => $crate::with_windows!(@on simd, $all, $real, $body),
            $crate::simd::Backend::Scalar(simd) => $crate::with_windows!(@on simd, $all, $real, $body),
        }
    };
    (@on $simd:ident, $all:ident, $real:ty, $body:expr) => {
        $crate::simd::run_with::<$real, _>($simd, #[inline(always)] |$all| $body)
    };
}
