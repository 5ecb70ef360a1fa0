use equigrid_autodiff::Write;
use equigrid_gauge::GaugeField;
use equigrid_lattice::{Field, Seed};
use equigrid_layers::testing::*;
use equigrid_layers::*;
use equigrid_linear::Vector;
use proptest::prelude::*;

use crate::pooling::four_sets;
use crate::{Weights, run};

/// `<y, L(W) x>` is also `<L(W)^dagger y, x>` and, as it is linear in `W`, `<gradient, W>`.
fn check(
    layer: &dyn Bilinear<f64>,
    weights: &Field<f64>,
    (x, on_tape): (&Field<f64>, &Field<f64>),
    seed: Seed,
) -> Result<(), TestCaseError> {
    let image = layer.image(weights, x)?;
    check_close(&image, on_tape, 1e-14)?;
    let y = Field::random(image.lattice(), image.components(), seed.named("y"));
    let mut gradient = weights.clone();
    layer.weight_gradient(x, &y, &mut gradient, Write::Overwrite)?;
    for product in [layer.adjoint_image(weights, &y)?.dot(x), gradient.dot(weights)] {
        prop_assert!((product - y.dot(&image)).norm() < 1e-13 * y.norm() * image.norm());
    }
    prop_assert!(layer.weight_gradient(&y, x, &mut gradient, Write::Add).is_err());
    Ok(())
}

proptest! {
    #![proptest_config(config(4))]

    #[test]
    fn layers_are_the_same_without_a_tape(blocks in blocks(1..=2), seed in seeds()) {
        let gauge = GaugeField::random(blocks.fine(), seed);
        let (links, shape) = (Links::from_gauge(&gauge), Shape::nearest_neighbours().features(1, 2));
        let mut weights = Weights::new();
        let ptc = Convolution::ptc(&mut weights, "ptc", &links, &shape)?;
        let lptc = Convolution::lptc(&mut weights, "lptc", &links, &shape)?;
        let couples = four_sets(&gauge, &blocks);
        let pool = Pooling::new(&mut weights, "pool", &couples, 2, Chirality::Mixed)?;
        randomize(&mut weights, seed);

        let x = Field::random(blocks.fine(), 12, seed);
        for layer in [&ptc, &lptc] {
            let image = run(&weights, &x, |tape, x| layer.forward(tape, x));
            check(layer, weights.get(layer.weights()), (&x, &image), seed)?;
        }
        let image = run(&weights, &x, |tape, x| pool.restrict(tape, x));
        check(&pool, weights.get(pool.weights()), (&x, &image), seed)?;
    }
}
