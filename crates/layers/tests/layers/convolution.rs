use equigrid_autodiff::{Adam, Cost, Error, Schedule, Tape, train};
use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::*;
use equigrid_layers::testing::*;
use equigrid_layers::{Convolution, Links, Shape, concatenate};
use equigrid_linear::{C64, Vector};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{Weights, run};

#[derive(Clone, Debug)]
struct Case {
    paths: Vec<Path>,
    inputs: usize,
    outputs: usize,
    local: bool,
    seed: Seed,
}

fn cases() -> impl Strategy<Value = Case> {
    (vec(paths(3), 1..4), 1..3_usize, 1..3_usize, any::<bool>(), seeds()).prop_map(
        |(paths, inputs, outputs, local, seed)| Case { paths, inputs, outputs, local, seed },
    )
}

impl Case {
    fn build(&self, links: &Links<f64>) -> (Weights, Convolution<f64>) {
        let shape = Shape::new(self.paths.clone()).features(self.inputs, self.outputs);
        let new = if self.local { Convolution::lptc } else { Convolution::ptc };
        let mut weights = Weights::new();
        let layer = new(&mut weights, "layer", links, &shape).unwrap();
        randomize(&mut weights, self.seed);
        (weights, layer)
    }

    /// Links of every kind, with the width of a feature on them.
    fn all_links(&self, lattice: &Lattice) -> [(Links<f64>, usize); 3] {
        let random = |d: Direction| Field::random(lattice, 144, self.seed.child(d.index() as u64));
        [
            (Links::from_gauge(&GaugeField::random(lattice, self.seed)), 12),
            (Links::from_steps(Direction::ALL.map(random)).unwrap(), 12),
            (Links::trivial(lattice), 4),
        ]
    }
}

fn norm_of_image<'a>(
    tape: &mut Tape<'a, Field<f64>>,
    layer: &'a Convolution<f64>,
    x: &'a Field<f64>,
) -> Result<Cost, Error> {
    let x = tape.borrowed(x);
    let y = layer.forward(tape, x)?;
    Ok(tape.norm_sqr(y))
}

proptest! {
    #![proptest_config(config(12))]

    #[test]
    fn a_convolution_is_its_definition(lattice in lattices(), case in cases()) {
        let gauge = GaugeField::random(&lattice, case.seed);
        let (weights, layer) = case.build(&Links::from_gauge(&gauge));
        let x = Field::random(&lattice, 12 * case.inputs, case.seed.child(1));
        let carried: Vec<_> = case.paths.iter().map(|p| gauge.transport(p, &x).unwrap()).collect();
        let expected = Field::from_fn(&lattice, 12 * case.outputs, |site, out| {
            let w = weights.get(layer.weights()).site(if case.local { site } else { [0; 4] });
            for (i, w) in w.unwrap().enumerate() {
                let (row, column, a) = (i / 4 % 4, i % 4, i / 16 % case.outputs);
                let (b, p) = (i / 16 / case.outputs % case.inputs, i / 16 / case.outputs / case.inputs);
                let values = carried[p].site(site).unwrap().skip(12 * b + 3 * column).take(3);
                values.enumerate().for_each(|(c, value)| out[12 * a + 3 * row + c] += w * value);
            }
        });
        check_close(&run(&weights, &x, |tape, x| layer.forward(tape, x)), &expected, 1e-14)?;
    }

    #[test]
    fn a_convolution_and_its_adjoint_are_equivariant(lattice in lattices(), case in cases()) {
        let gauge = GaugeField::random(&lattice, case.seed);
        check_equivariance(&gauge, 12 * case.inputs, case.seed, |gauge, x| {
            let (weights, layer) = case.build(&Links::from_gauge(gauge));
            Ok(run(&weights, x, |tape, x| layer.forward(tape, x)))
        })?;
        check_equivariance(&gauge, 12 * case.outputs, case.seed, |gauge, y| {
            let (weights, layer) = case.build(&Links::from_gauge(gauge));
            Ok(run(&weights, y, |tape, y| layer.adjoint(tape, y)))
        })?;
    }

    #[test]
    fn the_adjoint_is_the_adjoint(lattice in lattices(), case in cases()) {
        for (links, width) in case.all_links(&lattice) {
            let (weights, layer) = case.build(&links);
            let x = Field::random(&lattice, width * case.inputs, case.seed.child(1));
            let y = Field::random(&lattice, width * case.outputs, case.seed.child(2));
            let image = run(&weights, &x, |tape, x| layer.forward(tape, x));
            let back = run(&weights, &y, |tape, y| layer.adjoint(tape, y));
            prop_assert!((y.dot(&image) - back.dot(&x)).norm() < 1e-13 * y.norm() * image.norm());
        }
    }

    #[test]
    fn gradients_match_finite_differences(lattice in lattices(), case in cases()) {
        for (links, width) in case.all_links(&lattice) {
            let (mut weights, layer) = case.build(&links);
            let x = weights.add("x", Field::random(&lattice, width * case.inputs, case.seed))?;
            check_gradients(&mut weights, case.seed.child(3), |tape| {
                let x = tape.parameter(x);
                let y = layer.forward(tape, x)?;
                let back = layer.adjoint(tape, y)?;
                let (left, right) = (concatenate(tape, &[back, y])?, concatenate(tape, &[y, x])?);
                tape.distance_sqr(left, right)
            })?;
        }
    }

    #[test]
    fn a_batch_is_its_samples_side_by_side(lattice in lattices(), case in cases()) {
        for (links, width) in case.all_links(&lattice) {
            let (mut weights, layer) = case.build(&links);
            let layer = layer.for_batches();
            let samples = [1, 2, 3].map(|i| Field::random(&lattice, width * case.inputs, case.seed.child(i)));
            let there_and_back = |x: &Field<f64>| run(&weights, x, |tape, x| {
                let y = layer.forward(tape, x)?;
                layer.adjoint(tape, y)
            });
            let (batch, apart) = (Field::stack(&samples)?, samples.each_ref().map(there_and_back));
            check_close(&there_and_back(&batch), &Field::stack(&apart)?, 1e-14)?;
            check_gradients(&mut weights, case.seed.child(4), |tape| norm_of_image(tape, &layer, &batch))?;
        }
    }

    /// A training hands the gradient of local weights to Adam piece by piece.
    #[test]
    fn a_training_takes_the_steps_of_the_stored_gradient(lattice in lattices(), case in cases()) {
        for (links, width) in case.all_links(&lattice) {
            let (mut trained, layer) = case.build(&links);
            let (mut by_hand, layer) = (trained.clone(), layer.for_batches());
            let x = Field::random(&lattice, 2 * width * case.inputs, case.seed.child(1));
            train(&mut trained, Schedule::new(3, 0.1), |_, tape| norm_of_image(tape, &layer, &x))?;
            let (mut adam, mut gradients) = (Adam::new(), Default::default());
            for _ in 0..3 {
                let mut tape = Tape::new(&by_hand);
                let cost = norm_of_image(&mut tape, &layer, &x)?;
                tape.backward(&cost, &mut gradients)?;
                drop(tape);
                adam.step(&mut by_hand, &gradients, 0.1)?;
            }
            check_close(trained.get(layer.weights()), by_hand.get(layer.weights()), 1e-10)?;
        }
    }
}

#[test]
fn a_layer_with_weights_on_colour_fails_the_public_check() {
    let gauge = GaugeField::random(&Lattice::new([2; 4]).unwrap(), Seed::new(1));
    let colour_weights = Field::random(gauge.lattice(), 9, Seed::new(2));
    let layer = |_: &_, x: &_| Ok(matrix::product(&colour_weights, x)?);
    assert!(check_equivariance(&gauge, 12, Seed::new(3), layer).is_err());
}

#[test]
fn shared_gradients_are_summed_over_ranks() {
    let case = Case {
        paths: Direction::ALL.map(|step| Path::straight(step, 2)).to_vec(),
        inputs: 1,
        outputs: 2,
        local: false,
        seed: Seed::new(4),
    };
    let gradient = |lattice: &Lattice| -> Vec<C64> {
        let (weights, layer) =
            case.build(&Links::from_gauge(&GaugeField::random(lattice, case.seed)));
        let (mut tape, mut gradients) = (Tape::new(&weights), Default::default());
        let x = tape.constant(Field::random(lattice, 12, case.seed.child(1)));
        let y = layer.forward(&mut tape, x).unwrap();
        tape.backward(&tape.norm_sqr(y), &mut gradients).unwrap();
        gradients.get(layer.weights()).unwrap().to_vec()
    };
    let whole = gradient(&Lattice::new([4; 4]).unwrap());
    for part in on_ranks([4; 4], [2, 1, 1, 2], gradient).unwrap() {
        check_close(&part, &whole, 1e-13).unwrap();
    }
}

#[test]
fn empty_layers_and_wrong_inputs_are_errors() {
    let lattice = Lattice::new([2; 4]).unwrap();
    let (links, mut weights) = (Links::from_gauge(&GaugeField::unit(&lattice)), Weights::new());
    let usual = Shape::nearest_neighbours();
    assert!(Convolution::ptc(&mut weights, "a", &links, &Shape::new([])).is_err());
    assert!(Convolution::ptc(&mut weights, "b", &links, &usual.clone().features(0, 1)).is_err());
    let layer = Convolution::ptc(&mut weights, "c", &links, &usual).unwrap();
    let mut tape = Tape::new(&weights);
    let two_features = tape.constant(Field::zeros(&lattice, 24));
    assert!(layer.forward(&mut tape, two_features).is_err());
}
