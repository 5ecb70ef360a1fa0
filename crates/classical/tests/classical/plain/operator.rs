use std::sync::Arc;

use equigrid_classical::lattice::{
    Columns, Direction, Lattice, Reduced, SiteLayout, Sites, Stencil, index_of,
};
use equigrid_classical::linear::{C64, Error, Operator, Vector};

use super::Plain;
use super::vector::{Sheet, add_product};

/// `A + sum of H_d`, each matrix column by column.
#[derive(Clone)]
pub(crate) struct Matrices {
    layout: SiteLayout,
    diagonal: Arc<Sheet>,
    hops: Arc<Vec<Sheet>>,
}

impl Matrices {
    /// `image` gives each hop's matrices, and for no direction the sum of all nine.
    pub(crate) fn read(
        layout: SiteLayout,
        mut image: impl FnMut(Option<Direction>) -> Result<Sheet, Error>,
    ) -> Result<Self, Error> {
        let mut diagonal = image(None)?;
        let hops: Vec<_> =
            Direction::ALL.map(Some).into_iter().map(image).collect::<Result<_, _>>()?;
        hops.iter().for_each(|hop| diagonal.axpy(-C64::ONE, hop));
        Ok(Self { layout, diagonal: diagonal.into(), hops: hops.into() })
    }

    fn hop(&self, steps: &[Direction], x: &Sheet) -> Sheet {
        let dims = x.lattice.dims();
        Sheet::new(&x.lattice, x.sites.neighbours(), x.width, |index, site, out| {
            for step in steps {
                let there = x.site(index_of(step.step(site, dims), dims));
                add_product(self.hops[step.index()].site(index), self.layout.width, there, out);
            }
        })
    }
}

fn product(matrices: &Sheet, x: &Sheet) -> Sheet {
    Sheet::new(&x.lattice, x.sites, x.width, |index, _, out| {
        add_product(matrices.site(index), matrices.width.isqrt(), x.site(index), out);
    })
}

/// By Gauss-Jordan elimination in place.
fn inverse(matrices: &Sheet) -> Sheet {
    let n = matrices.width.isqrt();
    Sheet::new(&matrices.lattice, Sites::All, n * n, |index, _, m| {
        m.copy_from_slice(matrices.site(index));
        for k in 0..n {
            let pivot = std::mem::replace(&mut m[k * n + k], 1.0.into()).inv();
            (0..n).for_each(|j| m[k * n + j] *= pivot);
            for i in (0..n).filter(|&i| i != k) {
                let factor = std::mem::take(&mut m[i * n + k]);
                (0..n).for_each(|j| m[i * n + j] -= factor * m[k * n + j]);
            }
        }
    })
}

impl Operator<Sheet> for Matrices {
    fn apply(&self, x: &Sheet, out: &mut Sheet) -> Result<(), Error> {
        x.columns(self.lattice(), Sites::All, self.layout.width)?;
        *out = self.hop(&Direction::ALL, x);
        out.axpy(C64::ONE, &product(&self.diagonal, x));
        Ok(())
    }
}

impl Stencil<Plain> for Matrices {
    fn lattice(&self) -> &Lattice {
        &self.diagonal.lattice
    }

    fn layout(&self) -> SiteLayout {
        self.layout
    }

    fn apply_hop(&self, step: Direction, x: &Sheet, out: &mut Sheet) -> Result<(), Error> {
        *out = self.hop(&[step], x);
        Ok(())
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<Plain>>> {
        self.lattice().check_even_extents().ok()?;
        Some(Arc::new(Schur { whole: self.clone(), inverse: inverse(&self.diagonal) }))
    }
}

struct Schur {
    whole: Matrices,
    inverse: Sheet,
}

impl Schur {
    /// `A^-1 (b - H x)` on the parity that `x` does not have.
    fn eliminate(&self, b: Option<&Sheet>, x: &Sheet) -> Sheet {
        let mut rest = self.whole.hop(&Direction::ALL, x);
        rest.scale(-C64::ONE);
        b.inspect(|b| rest.axpy(C64::ONE, &b.on(rest.sites)));
        product(&self.inverse, &rest)
    }
}

impl Operator<Sheet> for Schur {
    fn apply(&self, x: &Sheet, out: &mut Sheet) -> Result<(), Error> {
        x.columns(self.whole.lattice(), Sites::Even, self.whole.layout.width)?;
        *out = self.eliminate(None, &self.eliminate(None, x));
        out.combine(-C64::ONE, &[(C64::ONE, x)]);
        Ok(())
    }
}

impl Reduced<Plain> for Schur {
    fn sites(&self) -> Sites {
        Sites::Even
    }

    fn reduce(&self, b: &Sheet) -> Result<Sheet, Error> {
        Ok(self.eliminate(Some(b), &product(&self.inverse, &b.on(Sites::Odd))))
    }

    fn expand(&self, b: Option<&Sheet>, x: &Sheet) -> Result<Sheet, Error> {
        let mut whole = x.on(Sites::All);
        whole.axpy(C64::ONE, &self.eliminate(b, x).on(Sites::All));
        Ok(whole)
    }

    fn full_residual(&self, residual: &Sheet) -> Result<Sheet, Error> {
        Ok(product(&self.whole.diagonal, residual))
    }
}
