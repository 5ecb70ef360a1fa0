//! The operator as multigrid sees it.

use std::sync::Arc;

use equigrid_lattice::{Direction, Field, Lattice, Real, Reduced, Stencil};
use equigrid_linear::{self as linear, Adjoint};

use crate::even_odd::EvenOdd;
use crate::operator::WilsonClover;
use crate::sweep::{Form, Sweep};

impl<T: Real> Stencil<T> for WilsonClover<T> {
    fn lattice(&self) -> &Lattice {
        self.links.lattice()
    }

    fn apply_hop(
        &self,
        direction: Direction,
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        self.apply_hop_where(direction, &|_| true, x, out)
    }

    fn apply_hop_where(
        &self,
        direction: Direction,
        wanted: &(dyn Fn(usize) -> bool + Sync),
        x: &Field<T>,
        out: &mut Field<T>,
    ) -> Result<(), linear::Error> {
        let hops = Direction::ALL.map(|step| step == direction);
        self.run(&Sweep { hops, wanted, ..Sweep::new(&self.links, Form::Hops, x) }, out)
    }

    fn has_mirrored_hops(&self) -> bool {
        true
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Field<T>>> {
        Some(self)
    }

    fn idle_slices(&self) -> Vec<usize> {
        self.action().idle_slices(self.lattice())
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<T>>> {
        Some(Arc::new(EvenOdd::new(self).ok()?))
    }

    fn heavier(&self, shift: f64) -> Option<Arc<dyn Stencil<T>>> {
        Some(Arc::new(self.with_mass(self.action().mass + shift).ok()?))
    }
}
