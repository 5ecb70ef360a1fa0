//! The derivative of the operator by its links.

use std::sync::Arc;

use equigrid_gauge::{GaugeField, Gradient};
use equigrid_lattice::simd::{Lanes, Pack};
use equigrid_lattice::{Axis, Direction, Field, Isa, Sites, for_lanes};
use equigrid_linear::{self as linear, C64, Vector};

use crate::block::{self, FULL, PACKED, below};
use crate::clover;
use crate::error::Error;
use crate::gamma::UPPER_ROWS;
use crate::links::HOP;
use crate::operator::WilsonClover;
use crate::schur::Schur;
use crate::site_term::SiteTerm;
use crate::spinor::{self, HALF, SPINOR};

/// The gradient of a sum of terms in operators on the same links, as it is being added up. The operators may
/// differ in mass and twist. All methods are collective.
///
/// A term costs about two applications of the operator. The way through the clover term is far dearer, and
/// is taken once for all.
#[derive(Debug)]
pub struct Variation {
    links: GaugeField,
    hops: Gradient,
    /// For each site term, an operator that has it, and the packed `G` of `dS = Tr G d(blocks)`.
    blocks: Vec<(WilsonClover<f64>, Field<f64>)>,
}

impl Variation {
    /// No term yet, in operators that were made [on these links](WilsonClover::on_links).
    pub fn new(links: &GaugeField) -> Self {
        Self { links: links.clone(), hops: Gradient::zeros(links.lattice()), blocks: Vec::new() }
    }

    /// Adds the term `weight Re <y, Q x>` at fixed spinors on the even sites.
    pub fn add_element(
        &mut self,
        weight: f64,
        y: &Field<f64>,
        schur: &Schur<f64>,
        x: &Field<f64>,
    ) -> Result<(), linear::Error> {
        let lattice = self.links.lattice().clone();
        [x, y].into_iter().try_for_each(|own| own.check(&lattice, Sites::Even, SPINOR))?;
        // It changes as `<y, D x>` does between these.
        let (x, mut y) = (schur.expanded(x, false)?, schur.expanded(y, true)?);
        spinor::flip_lower_spins(&mut y);
        let ahead = Axis::ALL.map(Direction::forward);
        let (next_x, next_y, isa) = (x.halo(&ahead), y.halo(&ahead), lattice.isa());
        for (axis, step) in Axis::ALL.into_iter().zip(ahead) {
            let factor = weight * HOP * schur.dirac.action().hop_factor(axis);
            self.hops.for_each_tile(axis, |tile, out| {
                add_hop(isa, (axis, -1.0), factor, [y.tile(tile), next_x.tile(step, tile)], out);
                add_hop(isa, (axis, 1.0), factor, [x.tile(tile), next_y.tile(step, tile)], out);
            });
        }
        if let Some(blocks) = self.blocks_of(&schur.dirac) {
            blocks
                .for_each_tile(|tile, out| add_outer(isa, weight, y.tile(tile), x.tile(tile), out));
        }
        Ok(())
    }

    /// Adds the term `weight` times the [`odd_logarithm`](Schur::odd_logarithm).
    pub fn add_odd_logarithm(
        &mut self,
        weight: f64,
        schur: &Schur<f64>,
    ) -> Result<(), linear::Error> {
        let Some(blocks) = self.blocks_of(&schur.dirac) else { return Ok(()) };
        let hermitian_part = match &schur.odd[0] {
            SiteTerm::Scalar(_) => return Ok(()),
            SiteTerm::Hermitian { blocks, .. } => blocks.on(Sites::Odd),
            SiteTerm::General(inverse) => hermitian_parts(inverse).on(Sites::Odd),
        };
        let term = hermitian_part.on(Sites::All);
        blocks.check_shape(&term).map(|()| blocks.axpy((2.0 * weight).into(), &term))
    }

    /// The gradient by the links that it began with.
    pub fn finish(self) -> Result<Gradient, Error> {
        let Self { links, mut hops, blocks } = self;
        let mut sum: Option<(_, Field<f64>)> = None;
        for (dirac, mut by_clover) in blocks {
            if let Some(exponent) = &dirac.exponent {
                clover::undo_exponential(exponent, &dirac.action(), &mut by_clover);
            }
            match &mut sum {
                Some((_, sum)) => sum.axpy(C64::ONE, &by_clover),
                None => sum = Some((dirac.action(), by_clover)),
            }
        }
        sum.map_or(Ok(()), |(action, sum)| clover::add_gradient(&links, &action, sum, &mut hops))?;
        Ok(hops)
    }

    fn blocks_of(&mut self, dirac: &WilsonClover<f64>) -> Option<&mut Field<f64>> {
        let own = dirac.blocks.as_ref()?;
        let is_same = |other: &WilsonClover<f64>| {
            other.blocks.as_ref().is_some_and(|other| Arc::ptr_eq(own, other))
        };
        let place = self.blocks.iter().position(|(other, _)| is_same(other)).unwrap_or_else(|| {
            self.blocks.push((dirac.clone(), Field::zeros(self.links.lattice(), 2 * PACKED)));
            self.blocks.len() - 1
        });
        Some(&mut self.blocks[place].1)
    }
}

/// Adds `factor` times the trace over spin of `(1 + sign gamma) a b^dagger` to a colour matrix.
#[inline(never)]
fn add_hop(
    isa: Isa,
    (axis, sign): (Axis, f64),
    factor: f64,
    [a, b]: [&[Lanes<f64>]; 2],
    out: &mut [Lanes<f64>],
) {
    for (row, (column, power)) in UPPER_ROWS[axis].into_iter().enumerate() {
        let entry = sign * C64::I.powu(power.into());
        for_lanes!(isa, |at: f64| {
            let (entry, mut right) = (at.splat(entry), [at.zero(); 3]);
            for j in 0..3 {
                let half = at.load(&b[3 * row + j]).plus(entry, at.load(&b[3 * column + j]));
                right[j] = half * at.splat_real(factor);
            }
            for i in 0..3 {
                let left = at.load(&a[3 * row + i]).plus(entry, at.load(&a[3 * column + i]));
                for j in 0..3 {
                    let sum = at.load(&out[3 * i + j]).plus_conj(right[j], left);
                    at.store(&mut out[3 * i + j], sum);
                }
            }
        });
    }
}

/// Adds `weight (y x^dagger + x y^dagger) / 2` to the packed blocks of both chiralities.
#[inline(never)]
fn add_outer(isa: Isa, weight: f64, y: &[Lanes<f64>], x: &[Lanes<f64>], out: &mut [Lanes<f64>]) {
    for ((y, x), out) in y.chunks(HALF).zip(x.chunks(HALF)).zip(out.chunks_mut(PACKED)) {
        for_lanes!(isa, |at: f64| {
            let mut diagonal = [at.zero().re; HALF];
            for i in 0..HALF {
                let half = at.splat_real(0.5 * weight);
                let (yi, xi) = (at.load(&y[i]) * half, at.load(&x[i]) * half);
                diagonal[i] = yi.conj_times(at.load(&x[i])).re * at.splat_real(2.0);
                for j in 0..i {
                    let entry = at.load(&x[j]).conj_times(yi).plus_conj(at.load(&y[j]), xi);
                    at.add_to(&mut out[below(i, j)], entry);
                }
            }
            for pair in 0..3 {
                at.add_to(
                    &mut out[pair],
                    Pack { re: diagonal[2 * pair], im: diagonal[2 * pair + 1] },
                );
            }
        });
    }
}

/// The packed Hermitian parts of full blocks.
fn hermitian_parts(blocks: &Field<f64>) -> Field<f64> {
    let lattice = blocks.lattice();
    Field::from_tiles(lattice, blocks.sites(), 2 * PACKED, |tile, out| {
        for (full, out) in blocks.tile(tile).chunks(FULL).zip(out.chunks_mut(PACKED)) {
            let mut part = [Lanes::ZERO; FULL];
            for_lanes!(lattice.isa(), |at: f64| for i in 0..FULL {
                let sum = at.load(&full[i]) + at.load(&full[i % 6 * 6 + i / 6]).conj();
                at.store(&mut part[i], sum * at.splat_real(0.5));
            });
            block::pack(&part, out);
        }
    })
}
