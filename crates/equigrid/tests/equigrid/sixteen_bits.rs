//! A whole solve on a lattice so large that the smoother reads its coefficients in 16 bits.

use std::sync::Arc;

use equigrid::gauge::{GaugeField, HeatBath};
use equigrid::lattice::{Direction, Field, Lattice, Reduced, Seed, Sites, Stencil};
use equigrid::linear::{Adjoint, C64, Error, Operator, Vector};
use equigrid::multigrid::Problem;
use equigrid::{Action, Dirac, Limits, Multigrid, Recipe, Solver, random_source};

use crate::support::*;

type Single = Field<f32>;

/// The same operator, but without a rough twin.
struct Exact<A: ?Sized>(Arc<A>);

impl<A: Operator<Single> + ?Sized> Operator<Single> for Exact<A> {
    fn apply(&self, x: &Single, out: &mut Single) -> Result<(), Error> {
        self.0.apply(x, out)
    }
}

impl Stencil<f32> for Exact<dyn Stencil<f32>> {
    fn lattice(&self) -> &Lattice {
        self.0.lattice()
    }

    fn apply_hop(&self, direction: Direction, x: &Single, out: &mut Single) -> Result<(), Error> {
        self.0.apply_hop(direction, x, out)
    }

    fn adjoint(&self) -> Option<&dyn Adjoint<Single>> {
        self.0.adjoint()
    }

    fn even_odd(&self) -> Option<Arc<dyn Reduced<f32>>> {
        Some(Arc::new(Exact(self.0.even_odd()?)))
    }
}

impl Reduced<f32> for Exact<dyn Reduced<f32>> {
    fn sites(&self) -> Sites {
        self.0.sites()
    }

    fn reduce(&self, b: &Single) -> Result<Single, Error> {
        self.0.reduce(b)
    }

    fn expand(&self, b: Option<&Single>, x: &Single) -> Result<Single, Error> {
        self.0.expand(b, x)
    }

    fn full_residual(&self, residual: &Single) -> Result<Single, Error> {
        self.0.full_residual(residual)
    }

    fn relax(&self, w: C64, b: Option<&Single>, x: &Single, out: &mut Single) -> Result<(), Error> {
        self.0.relax(w, b, x, out)
    }
}

#[test]
fn sixteen_bits_in_the_smoother_cost_neither_accuracy_nor_iterations() {
    let lattice = Lattice::new([8, 8, 16, 16]).unwrap();
    let mut chain = HeatBath::new(GaugeField::unit(&lattice), 6.0, 1, Seed::new(1)).unwrap();
    chain.advance(4);
    let dirac = Dirac::new(chain.field(), Action::new(-0.4)).unwrap();
    let (links, single) = (dirac.problem().links(), dirac.problem().single());
    assert!(single.even_odd().unwrap().rough().is_some(), "the lattice is too small");
    let double = equigrid::dirac::WilsonClover::new(chain.field(), dirac.action()).unwrap();
    let exact = Problem::new(links.clone(), double, Exact(single.clone())).unwrap();

    let mut recipe = Recipe::named("fast").unwrap();
    (recipe.restriction.vectors, recipe.restriction.rounds) = (6, 0);
    let b = random_source(&lattice, Seed::new(2), 0);
    let [rough, exact] = [dirac.problem(), &exact].map(|problem| {
        let model = Multigrid::train(&recipe, problem, Seed::new(3)).unwrap();
        Solver::fgmres(problem, &model).solve(&b, Limits::default().tolerance(1e-12)).unwrap()
    });
    assert!(rough.x.distance(&exact.x) > 0.0, "the rough twin was not used");
    assert!(relative_distance(&dirac.apply(&rough.x).unwrap(), &b) <= 1e-12);
    let counts = [rough.iterations, exact.iterations];
    assert!(counts[0] <= counts[1] + 1, "{counts:?}");
}

/// The processor's own record of subnormal operands, which it keeps whether or not they slow it down.
#[cfg(target_arch = "x86_64")]
#[test]
#[allow(unsafe_code, deprecated, reason = "it reads and clears the flags of this thread")]
fn the_smoother_meets_no_subnormal_number() {
    use std::arch::x86_64::{_mm_getcsr, _mm_setcsr};
    const SUBNORMAL_OPERAND: u32 = 2;
    let mixed = GaugeField::random(&Lattice::new([8, 8, 8, 18]).unwrap(), Seed::new(1));
    let cold = GaugeField::unit(&Lattice::new([8, 8, 8, 16]).unwrap());
    for (gauge, boundary) in [(mixed, "antiperiodic"), (cold, "i,i,i,i")] {
        let dirac =
            Dirac::new(&gauge, Action::new(0.1).with("boundary", boundary).unwrap()).unwrap();
        let rough = dirac.problem().single().even_odd().unwrap().rough().unwrap();
        let noise = Field::random_on(gauge.lattice(), rough.sites(), 12, Seed::new(2));
        let point = equigrid::point_source(gauge.lattice(), 0).unwrap().cast().on(rough.sites());
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
        let flags = pool.install(|| {
            // SAFETY: only a flag changes, and no mode.
            unsafe { _mm_setcsr(_mm_getcsr() & !SUBNORMAL_OPERAND) };
            for b in [noise, point] {
                rough.correct(&[C64::new(0.9, 0.1); 6], &b, &mut b.zeros_like()).unwrap();
            }
            // SAFETY: it only reads.
            unsafe { _mm_getcsr() }
        });
        assert_eq!(flags & SUBNORMAL_OPERAND, 0, "{boundary}");
    }
}
