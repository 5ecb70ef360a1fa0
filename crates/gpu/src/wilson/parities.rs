//! The even-odd form of the Wilson-clover operator, as `equigrid_dirac::EvenOdd` defines it.

use std::sync::Arc;

use equigrid_lattice::Sites;
use equigrid_linear::C64;

use super::Wilson;
use super::links::Links;
use super::sweep::{FULL, HOP, SiteTerm, Sweep};
use crate::arguments::Tasks;
use crate::array::{Array, Format};
use crate::card::View;
use crate::error::Error;
use crate::even_odd::Parities;

/// A diagonal below this has no inverse.
const LEAST_DIAGONAL: f64 = 1e-3;

#[derive(Clone)]
pub(super) struct WilsonParities {
    whole: Wilson,
    exact: Coefficients,
    /// What a rough twin corrects with.
    rounded: Option<Coefficients>,
}

#[derive(Clone)]
struct Coefficients {
    links: Links,
    /// The inverse of `A` on the even sites, without the twist.
    even: SiteTerm,
    /// That on the odd sites, with it.
    odd: SiteTerm,
    mu: f64,
}

#[repr(C)]
struct InvertBlocks<'a> {
    out: View<'a>,
    blocks: View<'a>,
    singular: View<'a>,
    shift: C64,
    threshold: f64,
    tasks: Tasks,
    has_full_blocks: u32,
}

impl WilsonParities {
    /// Nothing if an extent is odd, or a block is singular.
    pub(super) fn of(whole: &Wilson) -> Result<Option<Arc<dyn Parities>>, Error> {
        if whole.shape.lattice.check_even_extents().is_err() {
            return Ok(None);
        }
        let even = inverse(whole, whole.shifts[0].re.into(), Sites::Even)?;
        Ok(even.zip(inverse(whole, whole.shifts[1], Sites::Odd)?).map(|(even, odd)| {
            let exact =
                Coefficients { links: whole.links.clone(), even, odd, mu: whole.shifts[0].im };
            Arc::new(Self { whole: whole.clone(), exact, rounded: None }) as _
        }))
    }
}

/// `(blocks + shift)^-1` on `sites`, worked out in f64.
fn inverse(whole: &Wilson, shift: C64, sites: Sites) -> Result<Option<SiteTerm>, Error> {
    let Some(blocks) = whole.exact_term.blocks() else {
        return Ok((shift.norm() >= LEAST_DIAGONAL).then(|| SiteTerm::Scalar(shift.inv())));
    };
    let (format, is_full) = (whole.shape.format, shift.im != 0.0);
    let epsilon = if format == Format::Double { f64::EPSILON } else { f32::EPSILON.into() };
    let shape = blocks.shape.on(sites).with(if is_full { FULL } else { blocks.shape.components });
    let (out, tasks) = (shape.blank()?, Tasks::on(&shape, 2));
    let [is_singular] = shape.card.flags(|singular| {
        let arguments = InvertBlocks {
            out: out.view()?,
            blocks: blocks.view()?,
            singular,
            shift,
            // As on the CPU: at most a third of the digits may be lost.
            threshold: epsilon.cbrt().powi(2) / 6.0,
            tasks,
            has_full_blocks: is_full.into(),
        };
        shape.card.launch("invert_blocks", tasks.blocks(), &arguments)
    })?;
    (!is_singular).then(|| SiteTerm::Blocks(out).in_format(format)).transpose()
}

impl Coefficients {
    /// `A^-1 H x`, onto `sites`.
    fn hop<'a>(&'a self, x: Option<&'a Array>, sites: Sites) -> Sweep<'a> {
        Sweep::new(&self.links, if sites == Sites::Odd { &self.odd } else { &self.even }, x)
    }

    fn there_and_back(
        &self,
        scale: C64,
        (of_y, x): (C64, &Array),
        w: Option<(C64, &Array)>,
    ) -> Result<Array, Error> {
        let odd = self.hop(Some(x), Sites::Odd).result(&x.shape.on(Sites::Odd))?;
        let twist = C64::new(0.0, -self.mu);
        Sweep { y: Some(x), twist, scale, of_y, w, ..self.hop(Some(&odd), Sites::Even) }
            .result(&x.shape)
    }
}

impl Parities for WilsonParities {
    fn eliminate(
        &self,
        b: Option<&Array>,
        x: Option<&Array>,
        (out, sites): (&Array, Sites),
    ) -> Result<(), Error> {
        Sweep { hop: -HOP, y: b, twist: C64::ONE, ..self.exact.hop(x, sites) }.write(out, sites)
    }

    fn there_and_back(
        &self,
        scale: C64,
        x: (C64, &Array),
        term: Option<(C64, &Array)>,
    ) -> Result<Array, Error> {
        self.exact.there_and_back(scale, x, term)
    }

    fn times_diagonal(&self, x: &Array) -> Result<Array, Error> {
        Sweep { x: None, twist: self.whole.shifts[0].re.into(), ..self.whole.sweep(x) }
            .result(&x.shape)
    }

    fn rough(&self) -> Result<Option<Arc<dyn Parities>>, Error> {
        let Coefficients { links, even, odd, mu } = &self.exact;
        let is_single = self.whole.shape.format == Format::Single;
        let Some(links) = is_single.then(|| links.in_half()).transpose()?.flatten() else {
            return Ok(None);
        };
        let (even, odd) = (even.in_format(Format::Half)?, odd.in_format(Format::Half)?);
        let rounded = Some(Coefficients { links, even, odd, mu: *mu });
        Ok(Some(Arc::new(Self { rounded, ..self.clone() })))
    }

    fn corrected(
        &self,
        weights: &[C64],
        residual: &Array,
        x: &Array,
    ) -> Result<Option<Array>, Error> {
        let Some((rounded, (&first, rest))) = self.rounded.as_ref().zip(weights.split_first())
        else {
            return Ok(None);
        };
        // The correction over the first weight starts as the residual itself.
        let residual = residual.in_format(Format::Brief)?;
        let correction = rest.iter().try_fold(residual.clone(), |old, &weight| {
            rounded.there_and_back(weight, (1.0 - weight, &old), Some((weight / first, &residual)))
        })?;
        correction.converted(&x.shape, first, Some(x)).map(Some)
    }
}
