use equigrid_autodiff::{Error, Gradients, Parameters, Tape, gradient_error};
use equigrid_linear::{Adjoint, C64, Operator, Vector};
use proptest::prelude::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::{PRODUCT, Product, V};

fn sampler(seed: u64) -> impl FnMut(usize) -> V {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    move |n| (0..n).map(|_| C64::new(rng.random(), rng.random()) - C64::new(0.5, 0.5)).collect()
}

/// The map from a vector to its overlaps with these.
struct Overlaps(Vec<V>);

impl Operator<V> for Overlaps {
    fn apply(&self, x: &V, out: &mut V) -> Result<(), equigrid_linear::Error> {
        *out = self.0.iter().map(|row| row.dot(x)).collect();
        Ok(())
    }
}

impl Adjoint<V> for Overlaps {
    fn apply_adjoint(&self, y: &V, out: &mut V) -> Result<(), equigrid_linear::Error> {
        out.combine(C64::ZERO, &y.iter().copied().zip(&self.0).collect::<Vec<_>>());
        Ok(())
    }

    fn input_for(&self, _: &V) -> V {
        self.0[0].zeros_like()
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 32,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn every_node_matches_finite_differences(seed: u64, fine in 1..9_usize, coarse in 1..5_usize) {
        let mut random = sampler(seed);
        let restrict = Overlaps((0..coarse).map(|_| random(fine)).collect());
        let (input, product) = (random(fine), PRODUCT);
        let mut parameters = Parameters::new();
        let shared = parameters.add("shared", random(fine))?;
        let inner = parameters.add("inner", random(coarse))?;
        parameters.add("unused", random(2))?;
        let before = parameters.clone();
        let error = gradient_error(&mut parameters, |w| random(w.len()), |tape| {
            let (x, w, u) = (tape.borrowed(&input), tape.parameter(shared), tape.parameter(inner));
            let first = tape.operation(&product, &[w, x])?;
            let down = tape.apply(&restrict, first)?;
            let down = tape.operation(PRODUCT, &[u, down])?;
            let up = tape.apply_adjoint(&restrict, down)?;
            let again = tape.parameter(shared);
            let square = tape.operation(PRODUCT, &[first, first])?;
            let turned = tape.scale(C64::new(0.3, -0.7), again)?;
            let sum = tape.combine(&[(C64::I, up), (C64::ONE, square), (C64::ONE, turned)])?;
            let out = tape.add(sum, first)?;
            Ok(tape.distance_sqr(out, x)? + 0.3 * (tape.norm_sqr(u) + tape.norm_sqr(down)))
        })?;
        prop_assert!(error < 1e-7, "{error}");
        prop_assert!(parameters.iter().eq(before.iter()));
    }
}

#[test]
fn the_checker_catches_a_missing_conjugate() -> Result<(), Error> {
    let mut random = sampler(2);
    let input = random(5);
    let mut parameters = Parameters::new();
    let id = parameters.add("w", random(5))?;
    let direction = |w: &V| random(w.len());
    let error = gradient_error(&mut parameters, direction, |tape| {
        let inputs = [tape.parameter(id), tape.borrowed(&input)];
        let y = tape.operation(Product { conjugate: false }, &inputs)?;
        Ok(tape.norm_sqr(y))
    })?;
    assert!(error > 0.1, "{error}");
    Ok(())
}

#[test]
fn a_forward_only_map_needs_frozen_inputs() -> Result<(), Error> {
    let mut parameters = Parameters::new();
    let early = parameters.add("early", vec![C64::I])?;
    let late = parameters.add("late", vec![C64::ONE])?;
    let mut gradients = Gradients::new();
    let mut backward = |parameters: &Parameters<V>| {
        let mut tape = Tape::new(parameters);
        let (x, w) = (tape.parameter(early), tape.parameter(late));
        let y = tape.forward_only("solve", x, |x| Ok(x.clone()))?;
        let cost = tape.distance_sqr(w, y)?;
        tape.backward(&cost, &mut gradients)
    };
    assert!(matches!(backward(&parameters), Err(Error::NotDifferentiable(n)) if n == "solve"));
    parameters.train_only([late]);
    backward(&parameters)?;
    backward(&parameters)?;
    assert_eq!(gradients.iter().collect::<Vec<_>>(), [(late, &vec![C64::new(2.0, -2.0)])]);
    Ok(())
}

#[test]
fn inference_copies_nothing_and_bad_input_is_refused() -> Result<(), Error> {
    let mut parameters = Parameters::new();
    let id = parameters.add("w", vec![C64::I; 2])?;
    assert!(matches!(parameters.add("w", vec![]), Err(Error::DuplicateName(_))));
    assert!(matches!(parameters.set(id, vec![]), Err(Error::Linear(_))));
    let mut tape = Tape::new(&parameters);
    let (w, short) = (tape.parameter(id), tape.constant(vec![C64::ONE]));
    assert!(std::ptr::eq(tape.value(w), parameters.get(id)));
    assert!(matches!(tape.add(w, short), Err(Error::Linear(_))));
    assert!(matches!(tape.combine(&[]), Err(Error::EmptyCombination)));
    let y = tape.scale(2.0, w)?;
    let storage = tape.value(y).as_ptr();
    let taken = tape.into_value(y);
    assert_eq!(taken.as_ptr(), storage);
    Ok(())
}
