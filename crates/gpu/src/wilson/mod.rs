//! The Wilson-clover operator on a card.

mod links;
mod parities;
mod sweep;

use std::any::Any;
use std::sync::Arc;

use equigrid_checked::{Krylov, Offload, Operators, Problem, Solver};
use equigrid_lattice::{Direction, Field, Lattice, Real, Reduced, Sites, Stencil};
use equigrid_linear::{self as linear, Adjoint, C64, Vector};
use links::Links;
use parities::WilsonParities;
use sweep::{FULL, SiteTerm, Sweep};

use crate::arguments::SPINOR;
use crate::array::{Array, Format, Shape};
use crate::card::Card;
use crate::error::Error;
use crate::even_odd::EvenOdd;
use crate::space::Gpu;

/// The Wilson-clover operator on a card, in f64 and f32. Cheap to clone.
#[derive(Clone)]
pub struct Operator {
    double: Arc<Wilson>,
    single: Arc<Wilson>,
}

/// In one precision.
#[derive(Clone)]
struct Wilson {
    /// Of one spinor on all sites.
    shape: Shape,
    links: Links,
    term: SiteTerm,
    /// The same in f64.
    exact_term: SiteTerm,
    /// On the even sites, and on the odd ones.
    shifts: [C64; 2],
}

impl Operator {
    /// The operator with the `terms` of `equigrid_dirac::WilsonClover`: its links, its blocks, and the
    /// shifts of their diagonals.
    pub fn new(
        card: &Card,
        (links, blocks, shifts): ([&Field<f64>; 4], Option<&Field<f64>>, [C64; 2]),
    ) -> Result<Self, Error> {
        let lattice = links[0].lattice();
        card.check_lattice(lattice)?;
        for (field, width) in links.map(|u| (u, 9)).into_iter().chain(blocks.map(|b| (b, FULL / 2)))
        {
            field
                .check(lattice, Sites::All, width)
                .map_err(|error| Error::Fault(error.to_string()))?;
        }
        let (shape, links) = (Shape::of(card, links[0]).with(SPINOR), Links::new(card, links)?);
        let blocks = blocks.map(|blocks| Array::upload(card, blocks)).transpose()?;
        let term = blocks.map_or(SiteTerm::ZERO, SiteTerm::Blocks);
        let single = Wilson {
            shape: shape.in_format(Format::Single),
            links: links.in_single()?,
            term: term.in_format(Format::Single)?,
            exact_term: term.clone(),
            shifts,
        };
        let double = Wilson { shape, links, term, ..single.clone() };
        Ok(Self { double: Arc::new(double), single: Arc::new(single) })
    }

    /// The same links and blocks with other `shifts`, as for another mass. It shares all storage.
    pub fn with_shifts(&self, shifts: [C64; 2]) -> Self {
        let shifted = |own: &Wilson| Arc::new(Wilson { shifts, ..own.clone() });
        Self { double: shifted(&self.double), single: shifted(&self.single) }
    }

    /// That of `problem`, if it is solved on a card.
    pub fn of(problem: &Problem) -> Option<&Self> {
        (problem.offload()? as &dyn Any).downcast_ref()
    }

    /// Its card.
    pub fn card(&self) -> &Card {
        &self.double.shape.card
    }

    /// Both precisions, as solvers take them.
    pub fn stencils(&self) -> Operators<Gpu<f64>, Gpu> {
        Operators {
            device: self.card().clone(),
            double: self.double.clone(),
            single: self.single.clone(),
        }
    }
}

impl Offload for Operator {
    fn solver(&self, problem: &Problem, method: Krylov) -> Solver<'static> {
        Solver::on(problem, self.stencils(), method)
    }
}

impl Wilson {
    /// `D x`, but for the shift.
    fn sweep<'a>(&'a self, x: &'a Array) -> Sweep<'a> {
        Sweep { is_sum: true, y: Some(x), ..Sweep::new(&self.links, &self.term, Some(x)) }
    }

    /// `sweep` with a twist for each parity.
    fn run(
        &self,
        (sweep, [even, odd]): (Sweep, [C64; 2]),
        x: &Array,
        out: &mut Array,
    ) -> Result<(), linear::Error> {
        x.check(&self.shape, SPINOR)?;
        x.check_shape(out)?;
        let parts = if even == odd {
            &[(Sites::All, even)][..]
        } else {
            &[(Sites::Even, even), (Sites::Odd, odd)]
        };
        *out = x.shape.build(|out| {
            parts.iter().try_for_each(|&(sites, twist)| Sweep { twist, ..sweep }.write(out, sites))
        })?;
        Ok(())
    }
}

impl linear::Operator<Array> for Wilson {
    fn apply(&self, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        self.run((self.sweep(x), self.shifts), x, out)
    }

    fn apply_many(&self, xs: &[&Array], outs: &mut [&mut Array]) -> Result<(), linear::Error> {
        Array::apply_together(self, xs, outs)
    }
}

impl Adjoint<Array> for Wilson {
    fn apply_adjoint(&self, y: &Array, out: &mut Array) -> Result<(), linear::Error> {
        let sweep = Sweep { is_adjoint: true, ..self.sweep(y) };
        self.run((sweep, self.shifts.map(|shift| shift.conj())), y, out)
    }
}

impl<T: Real> Stencil<Gpu<T>> for Wilson {
    fn lattice(&self) -> &Lattice {
        &self.shape.lattice
    }

    fn apply_hop(&self, step: Direction, x: &Array, out: &mut Array) -> Result<(), linear::Error> {
        let zero = SiteTerm::ZERO;
        let hop = Sweep::new(&self.links, &zero, Some(x));
        self.run((Sweep { is_sum: true, hops: 1 << step.index(), ..hop }, [C64::ZERO; 2]), x, out)
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Array>> {
        Some(self)
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<Gpu<T>>>> {
        EvenOdd::of(&self.shape, WilsonParities::of(self))
    }
}
