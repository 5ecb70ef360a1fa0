use equigrid_dirac::{Action, WilsonClover, gamma};
use equigrid_gauge::GaugeField;
use equigrid_lattice::*;
use equigrid_layers::testing::*;
use equigrid_layers::*;
use equigrid_linear::{Adjoint, C64, Operator, Vector};
use proptest::prelude::*;

use crate::chiralities;
use crate::pooling::four_sets;

fn dirac(gauge: &GaugeField) -> WilsonClover<f64> {
    WilsonClover::new(gauge, Action::new(0.5)).unwrap()
}

/// The coarse operator of a pooling layer with random weights.
fn pooled(gauge: &GaugeField, blocks: &Blocks, seed: Seed) -> CoarseOperator<f64> {
    let weights = Field::random(blocks.fine(), 4 * 16, seed);
    let transfer = four_sets(gauge, blocks).fuse(&weights, Chirality::Split).unwrap();
    CoarseOperator::new(&transfer, &dirac(gauge)).unwrap()
}

proptest! {
    #![proptest_config(config(10))]

    #[test]
    fn the_stored_operator_is_rl_d_pl(blocks in blocks(1..=3), chirality in chiralities(), seed in seeds()) {
        let dirac = dirac(&GaugeField::random(blocks.fine(), seed));
        let count = if chirality == Chirality::Split { 12 } else { 7 };
        let transfer = Transfer::new(&blocks, Field::random(blocks.fine(), 12 * count, seed), chirality)?;
        let y = Field::random(blocks.coarse(), 2 * transfer.components(), seed.child(1));
        let expected = transfer.applied(&dirac.applied(&transfer.adjoint_applied(&y)?)?)?;
        check_close(&CoarseOperator::new(&transfer, &dirac)?.applied(&y)?, &expected, 1e-13)?;
    }

    #[test]
    fn all_kinds_of_coarse_link_are_equivariant(blocks in blocks(2..=2), step in directions(), seed in seeds()) {
        let (gauge, y) = (GaugeField::random(blocks.fine(), seed), Field::random(blocks.coarse(), 12, seed));
        let check = |links: &dyn Fn(&GaugeField) -> Result<Links<f64>, equigrid_coarsening::Error>| {
            check_block_equivariance(&gauge, &blocks, &y, seed, |gauge, y| Ok(links(gauge)?.hop(step, y)?))
        };
        check(&|gauge| Ok(Links::plain(gauge, &blocks)?))?;
        check(&|gauge| pooled(gauge, &blocks, seed).links())?;
        check(&|gauge| pooled(gauge, &blocks, seed).summed_links())?;
        check(&|gauge| Ok(pooled(gauge, &blocks, seed).jacobi_links()?.1))?;
    }

    #[test]
    fn summed_links_are_the_matrix_elements_of_eq_15(seed in seeds()) {
        let blocks = Blocks::new(&Lattice::new([4, 4, 4, 8])?, [2; 4], [0; 4])?;
        let coarse = pooled(&GaugeField::random(blocks.fine(), seed), &blocks, seed);
        let (links, noise) = (coarse.summed_links()?, Field::<f64>::random(blocks.coarse(), 12, seed));
        for axis in Axis::ALL {
            let ahead = Axis::ALL.map(|other| usize::from(other == axis));
            let y = Field::from_fn(blocks.coarse(), 12, |site, out| {
                out.iter_mut().zip(noise.site(site).unwrap()).filter(|_| site == ahead).for_each(|(out, n)| *out = n);
            });
            let at_origin = |field: Field<f64>| -> Vec<C64> { field.site([0; 4]).unwrap().collect() };
            let hop = links.hop(Direction::forward(axis), &y)?;
            check_close(&at_origin(hop), &at_origin(coarse.applied(&y)?), 1e-13)?;
        }
    }

    #[test]
    fn jacobi_links_rebuild_the_operator(blocks in blocks(2..=2), seed in seeds()) {
        let coarse = pooled(&GaugeField::random(blocks.fine(), seed), &blocks, seed);
        let ((inverse, links), y) = (coarse.jacobi_links()?, Field::random(blocks.coarse(), 12, seed));
        let mut sum = y.clone();
        for step in Direction::ALL {
            sum.axpy(C64::ONE, &links.hop(step, &y)?);
        }
        check_close(&sum, &matrix::product(&inverse, &coarse.applied(&y)?)?, 1e-12)?;
    }

    #[test]
    fn a_chiral_coarse_operator_is_gamma5_hermitian(blocks in blocks(1..=2), seed in seeds()) {
        let coarse = pooled(&GaugeField::random(blocks.fine(), seed), &blocks, seed);
        let hermitian = |y| gamma::apply(&gamma::gamma5(), &coarse.applied(y).unwrap()).unwrap();
        let [a, b] = [1, 2].map(|i| Field::random(blocks.coarse(), 12, seed.child(i)));
        let scale = a.norm() * hermitian(&b).norm();
        prop_assert!((a.dot(&hermitian(&b)) - hermitian(&a).dot(&b)).norm() < 1e-13 * scale);
    }

    #[test]
    fn the_even_odd_form_has_the_same_solution(lattice in even_lattices(), seed in seeds()) {
        let fine = lattice.resized([2 * lattice.dims()[0], lattice.dims()[1], lattice.dims()[2], lattice.dims()[3]])?;
        let blocks = Blocks::new(&fine, [2, 1, 1, 1], [0; 4])?;
        let coarse = pooled(&GaugeField::random(&fine, seed), &blocks, seed);
        let (schur, x) = (coarse.even_odd().unwrap(), Field::random(&lattice, 24, seed));
        let (b, even) = (coarse.applied(&x)?, x.on(Sites::Even));
        check_close(&schur.applied(&even)?, &schur.reduce(&b)?, 1e-11)?;
        check_close(&schur.expand(Some(&b), &even)?, &x, 1e-11)?;
    }
}

#[test]
fn a_large_even_odd_form_has_a_twin_good_to_four_digits_on_any_ranks() {
    let compare = |lattice: &Lattice| {
        let seed = Seed::new(1);
        let fine = dirac(&GaugeField::random(lattice, seed)).cast::<f32>();
        let blocks = Blocks::new(lattice, [2, 2, 1, 1], [0; 4]).unwrap();
        let transfer = Transfer::new(&blocks, Field::random(lattice, 144, seed), Chirality::Split);
        let coarse = CoarseOperator::new(&transfer.unwrap().orthonormalized().unwrap(), &fine);
        let exact = coarse.unwrap().even_odd().unwrap();
        let x = Field::random_on(blocks.coarse(), Sites::Even, 3 * 24, seed.child(1));
        let [found, expected] = [exact.rough().unwrap(), exact].map(|s| s.applied(&x).unwrap());
        check_close(&found, &expected, 1e-4).unwrap();
        assert!(expected.distance(&x) > 100.0 * expected.distance(&found));
    };
    compare(&Lattice::new([8, 8, 4, 6]).unwrap());
    on_ranks([8, 8, 4, 8], [1, 1, 1, 2], compare).unwrap();
}
