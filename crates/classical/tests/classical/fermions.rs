//! Fermions whose sites are no spinors.

use std::borrow::Cow;
use std::sync::Arc;

use equigrid_classical::checked::Fermion;
use equigrid_classical::coarsening::Chirality;
use equigrid_classical::gauge::testing::{blocks, check_close, config, on_ranks, seeds};
use equigrid_classical::gauge::{GaugeField, Links};
use equigrid_classical::lattice::{
    Direction, Field, Lattice, Seed, SiteLayout, Sites, Space, Stencil,
};
use equigrid_classical::linear::{C64, Error, Operator, Vector};
use equigrid_classical::plan::Smoothing;
use equigrid_classical::{Coarsen, Limits, Multigrid, Plan, Problem, Solver};
use proptest::prelude::*;
use proptest::sample::select;

use crate::back_ends::iterations;
use crate::plain::Plain;
use crate::thermal;

const SCALAR: SiteLayout = SiteLayout { width: 3, colours: 3, chiral_run: None };
const TWO_SPINS: SiteLayout = SiteLayout { width: 6, colours: 3, chiral_run: Some(3) };

/// `4 + m - 1/2 sum of (1 -+ s_mu) U`. With two spins, each `s_mu` is a mix of the first two Pauli
/// matrices, so the third is a `gamma_5`. With one, it is zero.
#[derive(Clone)]
struct Toy {
    layout: SiteLayout,
    links: Links<f64>,
    mass: f64,
}

fn toy(gauge: &GaugeField, layout: SiteLayout, mass: f64) -> Problem {
    Problem::from_double(gauge.clone(), Toy { layout, links: Links::from_gauge(gauge), mass })
        .unwrap()
}

impl Operator<Field<f64>> for Toy {
    fn apply(&self, x: &Field<f64>, out: &mut Field<f64>) -> Result<(), Error> {
        let mut hop = x.scratch_like();
        out.combine(C64::ZERO, &[((4.0 + self.mass).into(), x)]);
        for step in Direction::ALL {
            self.apply_hop(step, x, &mut hop)?;
            out.axpy(C64::ONE, &hop);
        }
        Ok(())
    }
}

impl Stencil<f64> for Toy {
    fn lattice(&self) -> &Lattice {
        self.links.lattice()
    }

    fn layout(&self) -> SiteLayout {
        self.layout
    }

    fn apply_hop(
        &self,
        step: Direction,
        x: &Field<f64>,
        out: &mut Field<f64>,
    ) -> Result<(), Error> {
        *out = self.links.hop(step, x)?;
        if self.layout == TWO_SPINS {
            let sign = if step.is_forward() { -0.5 } else { 0.5 };
            let entry = sign * C64::cis(0.8 * step.axis() as usize as f64);
            let mut spins = out.split(3);
            for pair in spins.chunks_mut(2) {
                pair.swap(0, 1);
                pair[0].scale(entry);
                pair[1].scale(entry.conj());
            }
            out.axpy(C64::ONE, &Field::stack(&spins)?);
        }
        out.scale((-0.5).into());
        Ok(())
    }
}

#[test]
fn sites_of_three_and_six_components_get_a_multigrid_on_both_back_ends() {
    let gauge = thermal([4, 4, 4, 8]);
    for (layout, mass) in [(SCALAR, -0.45), (TWO_SPINS, -0.45)] {
        let (problem, seed) = (toy(&gauge, layout, mass), Seed::new(2));
        let mut plan = Plan::usual(&problem).unwrap();
        plan.smoother = Smoothing::Polynomial(3);
        let cpu = iterations(&Multigrid::new(&plan, &problem, seed).unwrap(), &problem);
        let plain = Multigrid::<Plain>::on(Arc::default(), &plan, &problem, seed).unwrap();
        let plain = iterations(&plain, &problem);
        plan.coarsenings.clear();
        let smoother = iterations(&Multigrid::new(&plan, &problem, seed).unwrap(), &problem);
        // Only the plain back end has an even-odd form of these.
        assert!(
            plain <= cpu && 3 * cpu < 2 * smoother,
            "{layout:?}: {plain}, {cpu} and {smoother}"
        );
    }
}

#[test]
fn ranks_agree_on_them_and_a_missing_gamma5_is_named() {
    let run = |lattice: &Lattice| {
        let problem = toy(&GaugeField::random(lattice, Seed::new(1)), TWO_SPINS, -1.0);
        iterations(
            &Multigrid::new(&Plan::usual(&problem).unwrap(), &problem, Seed::new(2)).unwrap(),
            &problem,
        )
    };
    let whole = run(&Lattice::new([4, 4, 4, 8]).unwrap());
    assert!(
        on_ranks([4, 4, 4, 8], [1, 1, 1, 2], run).unwrap().iter().all(|n| n.abs_diff(whole) <= 1)
    );

    let problem = toy(&thermal([4; 4]), SCALAR, 0.1);
    let mut plan = Plan::usual(&problem).unwrap();
    plan.coarsenings[0].chirality = Chirality::Split;
    let error = Multigrid::new(&plan, &problem, Seed::new(2)).err().unwrap();
    assert!(error.to_string().contains("needs a gamma_5"), "{error}");
}

/// Its source goes into the first spin, and its solution comes out of the second.
struct Across(Problem);

impl Fermion for Across {
    fn links(&self) -> &Arc<GaugeField> {
        self.0.links()
    }

    fn double(&self) -> &Arc<dyn Stencil<f64>> {
        self.0.double()
    }

    fn single(&self) -> &Arc<dyn Stencil<f32>> {
        self.0.single()
    }

    fn embed<'a>(&self, source: &'a Field<f64>) -> Result<Cow<'a, Field<f64>>, Error> {
        Ok(Cow::Owned(Field::stack(&[source, &source.zeros_like()])?))
    }

    fn extract(&self, x: Field<f64>) -> Result<Field<f64>, Error> {
        Ok(x.slice(3..6))
    }
}

#[test]
fn a_fermion_says_how_sources_go_in_and_solutions_come_out() {
    let inner = toy(&thermal([4; 4]), TWO_SPINS, -0.3);
    let problem = Problem::of(Across(inner.clone())).unwrap();
    let source = Field::random(problem.lattice(), 3, Seed::new(1));
    let whole = Solver::bicgstab(&inner).solve(&problem.embed(&source).unwrap(), Limits::default());
    let model = Multigrid::new(&Plan::usual(&problem).unwrap(), &problem, Seed::new(2)).unwrap();
    let solver = Solver::fgmres(&problem, &model);
    let found = solver.solve(&source, Limits::default()).unwrap();
    check_close(&found.x, &whole.unwrap().x.slice(3..6), 1e-6).unwrap();
    let wide = Field::random(problem.lattice(), 12, Seed::new(1));
    assert!(
        solver.solve(&wide, Limits::default()).unwrap_err().to_string().contains("wrong shape")
    );
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn transfers_of_any_layout_are_those_of_the_plain_back_end(
        blocks in blocks(2..=3),
        (width, chiral_run, chirality) in select(&[
            (3, None, Chirality::Mixed),
            (6, Some(3), Chirality::Mixed),
            (6, Some(3), Chirality::Split),
            (8, Some(2), Chirality::Split),
            (12, Some(6), Chirality::Split),
            (24, Some(12), Chirality::Split),
        ][..]),
        seed in seeds(),
    ) {
        let (layout, upload) = (SiteLayout { width, colours: 1, chiral_run }, |x: &Field<f32>| {
            Plain::upload(&Arc::default(), x.clone())
        });
        let vectors = Field::random(blocks.fine(), 6 * width, seed);
        let plain = Plain::orthonormalize(&blocks, upload(&vectors), layout, chirality)?;
        let map = f32::orthonormalize(&blocks, vectors, layout, chirality)?;
        let x = Field::random(blocks.fine(), 3 * width, seed.child(1));
        let y = map.restrict(&x)?;
        check_close(&y, &Plain::download(Plain::restrict(&plain, &upload(&x))?), 1e-4)?;
        let expected = Plain::download(Plain::prolong(&plain, &upload(&y), Sites::All)?);
        check_close(&map.prolong(&y, Sites::All)?, &expected, 1e-4)?;
        check_close(&map.shortened().unwrap().restrict(&x)?, &y, 1e-3)?;
    }
}
