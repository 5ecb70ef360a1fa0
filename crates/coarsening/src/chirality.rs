//! Which coarse components a vector gives.

use equigrid_lattice::SiteLayout;

/// On a coarse site, `gamma_5` changes its sign after so many components, as it does on a spinor.
pub(crate) const HALF: usize = 6;

/// Whether a restriction keeps the two chiralities apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chirality {
    /// Each vector gives one coarse component.
    Mixed,
    /// Each vector gives one coarse component of either chirality, so RL commutes with `gamma_5` and
    /// the coarse operator inherits `gamma_5`-hermiticity. Six vectors make one coarse spinor.
    Split,
}

impl Chirality {
    /// The number of coarse components that a vector gives.
    pub fn parts(self) -> usize {
        1 + usize::from(self == Self::Split)
    }

    /// The coarse sites of so many `vectors`.
    pub fn coarse_layout(self, vectors: usize) -> SiteLayout {
        let chiral_run = (self == Self::Split).then_some(HALF);
        SiteLayout { width: vectors * self.parts(), colours: 1, chiral_run }
    }

    /// The coarse component to which the upper (0) or lower (1) `half` of `vector` contributes.
    #[inline(always)]
    pub fn component(self, vector: usize, half: usize) -> usize {
        match self {
            Self::Mixed => vector,
            Self::Split => (vector / HALF * 2 + half) * HALF + vector % HALF,
        }
    }

    /// The vector behind a coarse `component`.
    pub fn vector_of(self, component: usize) -> usize {
        match self {
            Self::Mixed => component,
            Self::Split => component / (2 * HALF) * HALF + component % HALF,
        }
    }

    /// Whether a `coarse` component depends on the fine ones of this `half`.
    pub fn couples(self, coarse: usize, half: usize) -> bool {
        self.component(self.vector_of(coarse), half) == coarse
    }
}
