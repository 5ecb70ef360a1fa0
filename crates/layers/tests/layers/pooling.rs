use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::*;
use equigrid_layers::testing::*;
use equigrid_layers::*;
use equigrid_linear::{Adjoint, Operator, Vector};
use proptest::prelude::*;

use crate::{Weights, run};

fn layer(couples: &Couples, features: usize, seed: Seed) -> (Weights, Pooling<f64>) {
    let mut weights = Weights::new();
    let layer = Pooling::new(&mut weights, "pool", couples, features, Chirality::Mixed).unwrap();
    randomize(&mut weights, seed);
    (weights, layer)
}

pub(crate) fn four_sets(gauge: &GaugeField, blocks: &Blocks) -> Couples {
    let smeared = gauge.stout(0.1, 1).unwrap();
    let [a, b, c, d] = Prescription::PAPER;
    Couples::new(blocks, &[(a, gauge), (b, &smeared), (c, gauge), (d, &smeared)]).unwrap()
}

proptest! {
    #![proptest_config(config(8))]

    #[test]
    fn rl_and_pl_equal_the_papers_pool_and_subsample(blocks in blocks(1..=2), seed in seeds()) {
        let fields = [0, 1].map(|i| GaugeField::random(blocks.fine(), seed.child(i)));
        let rules = [Prescription::Descending, Prescription::AscendingStairs];
        let couples = Couples::new(&blocks, &[(rules[0], &fields[0]), (rules[1], &fields[1])])?;
        let (fused_weights, fused) = layer(&couples, 1, seed);

        let (size, reference) = (blocks.size(), blocks.reference());
        let places: Vec<_> = (0..size.iter().product()).map(|i| coordinates_of(i, size)).collect();
        let mut all = Vec::new();
        for (rule, gauge) in rules.iter().zip(&fields) {
            let links = Links::from_gauge(gauge);
            let offset = |place: &Coordinates| Axis::ALL.map(|a| place[a] as isize - reference[a] as isize);
            all.extend(places.iter().map(|place| (rule.path(offset(place)), links.clone())));
        }
        let mut weights = Weights::new();
        let pool = Convolution::pool(&mut weights, "pool", &all)?;
        let spread = Field::from_fn(blocks.fine(), 16 * all.len(), |site, out| {
            for (q, out) in out.chunks_mut(16).enumerate() {
                let from = Axis::ALL.map(|a| site[a] / size[a] * size[a] + places[q % places.len()][a]);
                let w = fused_weights.get(fused.weights()).site(from).unwrap();
                out.iter_mut().zip(w.skip(16 * (q / places.len()))).for_each(|(to, from)| *to = from);
            }
        });
        weights.set(pool.weights(), spread)?;

        let subsample = SubSample(blocks.clone());
        let (x, y) = (Field::random(blocks.fine(), 12, seed), Field::random(blocks.coarse(), 12, seed));
        check_adjoint(&subsample, &x, &y, 1e-14)?;
        let rl = subsample.applied(&run(&weights, &x, |tape, x| pool.forward(tape, x)))?;
        check_close(&run(&fused_weights, &x, |tape, x| fused.restrict(tape, x)), &rl, 1e-13)?;
        let pl = run(&weights, &subsample.adjoint_applied(&y)?, |tape, y| pool.adjoint(tape, y));
        check_close(&run(&fused_weights, &y, |tape, y| fused.prolong(tape, y)), &pl, 1e-13)?;
    }

    #[test]
    fn pl_is_the_adjoint_of_rl_and_both_fuse(blocks in blocks(1..=3), features in 1..3_usize, seed in seeds()) {
        let couples = four_sets(&GaugeField::random(blocks.fine(), seed), &blocks);
        let (weights, layer) = layer(&couples, features, seed);
        let fused = couples.fuse(weights.get(layer.weights()), Chirality::Mixed)?;
        let x = Field::random(blocks.fine(), 12, seed.child(1));
        let y = Field::random(blocks.coarse(), 12 * features, seed.child(2));
        check_adjoint(&fused, &x, &y, 1e-14)?;
        check_close(&run(&weights, &x, |t, x| layer.restrict(t, x)), &fused.applied(&x)?, 1e-13)?;
        check_close(&run(&weights, &y, |t, y| layer.prolong(t, y)), &fused.adjoint_applied(&y)?, 1e-13)?;
    }

    #[test]
    fn rl_pl_and_subsample_are_equivariant(blocks in blocks(1..=3), seed in seeds()) {
        let gauge = GaugeField::random(blocks.fine(), seed);
        let (x, y) = (Field::random(blocks.fine(), 12, seed), Field::random(blocks.coarse(), 24, seed));
        check_block_equivariance(&gauge, &blocks, &x, seed, |_, x| Ok(SubSample(blocks.clone()).applied(x)?))?;
        check_block_equivariance(&gauge, &blocks, &x, seed, |gauge, x| {
            let (weights, layer) = layer(&four_sets(gauge, &blocks), 2, seed);
            Ok(run(&weights, x, |tape, x| layer.restrict(tape, x)))
        })?;
        check_block_equivariance(&gauge, &blocks, &y, seed, |gauge, y| {
            let (weights, layer) = layer(&four_sets(gauge, &blocks), 2, seed);
            Ok(run(&weights, y, |tape, y| layer.prolong(tape, y)))
        })?;
    }

    #[test]
    fn gradients_match_finite_differences(blocks in blocks(1..=2), seed in seeds()) {
        let couples = four_sets(&GaugeField::random(blocks.fine(), seed), &blocks);
        let (mut weights, layer) = layer(&couples, 2, seed);
        let x = weights.add("x", Field::random(blocks.fine(), 12, seed))?;
        check_gradients(&mut weights, seed.child(1), |tape| {
            let x = tape.parameter(x);
            let y = layer.restrict(tape, x)?;
            let back = layer.prolong(tape, y)?;
            tape.distance_sqr(back, x)
        })?;
    }

    #[test]
    fn fitted_weights_span_the_target(
        blocks in blocks(2..=2), features in 1..4_usize, split in any::<bool>(), seed in seeds(),
    ) {
        let fields: Vec<_> = (0..9).map(|i| GaugeField::random(blocks.fine(), seed.child(i))).collect();
        let sets: Vec<_> = Prescription::PAPER.into_iter().cycle().zip(&fields).collect();
        let couples = Couples::new(&blocks, &sets)?;
        let (chirality, vectors) = if split { (Chirality::Split, 6) } else { (Chirality::Mixed, 12) };
        let vectors = Field::random(blocks.fine(), 12 * vectors * features, seed);
        let target = Transfer::new(&blocks, vectors, chirality)?.orthonormalized()?;

        let fit = couples.fit(&target)?;
        prop_assert!(fit.error < 1e-9, "error {}", fit.error);
        // Fusing all entries shows that a split fit has none that change chirality.
        let fused = couples.fuse(&fit.weights, Chirality::Mixed)?.orthonormalized()?;
        let x = Field::random(blocks.fine(), 12, seed.child(20));
        let project = |transfer: &Transfer<f64>| transfer.adjoint_applied(&transfer.applied(&x)?);
        check_close(&project(&fused)?, &project(&target)?, 1e-8)?;
    }
}

#[test]
fn a_fit_on_a_cold_field_reports_its_error() {
    let blocks = Blocks::new(&Lattice::new([4, 2, 2, 2]).unwrap(), [2; 4], [0; 4]).unwrap();
    let couples = Couples::paper(&GaugeField::unit(blocks.fine()), &blocks).unwrap();
    let vectors = Field::random(blocks.fine(), 72, Seed::new(1));
    let fit = couples.fit(&Transfer::new(&blocks, vectors, Chirality::Split).unwrap()).unwrap();
    assert!(fit.error > 0.5 && fit.weights.norm().is_finite());
}

#[test]
fn the_prescriptions_give_the_papers_example() {
    let path = |axes: [usize; 6]| Path::new(axes.map(|mu| Direction::forward(Axis::ALL[mu - 1])));
    let expected = [[4, 3, 2, 2, 1, 1], [1, 1, 2, 2, 3, 4], [2, 1, 4, 3, 2, 1], [1, 2, 1, 2, 3, 4]];
    assert_eq!(Prescription::PAPER.map(|rule| rule.path([2, 2, 1, 1])), expected.map(path));
}
