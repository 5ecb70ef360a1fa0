//! Restriction and prolongation.

use equigrid_coarsening::{Chirality, Error, Transfer};
use equigrid_gauge::testing::*;
use equigrid_lattice::*;
use equigrid_linear::{Adjoint, Operator};
use proptest::prelude::*;

fn chiralities() -> impl Strategy<Value = Chirality> {
    prop_oneof![Just(Chirality::Mixed), Just(Chirality::Split)]
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn the_classical_restriction_keeps_its_vectors(
        blocks in blocks(2..=3), chirality in chiralities(), seed in seeds(),
    ) {
        let vectors = Field::<f64>::random(blocks.fine(), 72, seed);
        let transfer = Transfer::new(&blocks, vectors.clone(), chirality)?.orthonormalized()?;
        check_close(&transfer.adjoint_applied(&transfer.applied(&vectors)?)?, &vectors, 1e-13)?;
        check_close(transfer.originals().unwrap(), &transfer.applied(&vectors)?, 1e-13)?;
        let y = Field::random(blocks.coarse(), 6 * transfer.components(), seed.child(1));
        check_close(&transfer.applied(&transfer.adjoint_applied(&y)?)?, &y, 1e-13)?;
        check_adjoint(&transfer, &Field::random(blocks.fine(), 72, seed.child(2)), &y, 1e-14)?;
    }

    #[test]
    fn sixteen_bits_keep_three_digits_and_the_adjoint(
        blocks in blocks(2..=3), chirality in chiralities(), seed in seeds(),
    ) {
        let whole = Transfer::new(&blocks, Field::<f32>::random(blocks.fine(), 72, seed), chirality)?;
        prop_assert!(whole.shortened().is_none(), "Gaussian entries are out of range");
        let whole = whole.orthonormalized()?;
        let short = whole.shortened().unwrap();
        let x = Field::random(blocks.fine(), 36, seed.child(1));
        let y = Field::random(blocks.coarse(), 3 * whole.components(), seed.child(2));
        check_close(short.vectors(), whole.vectors(), 1e-3)?;
        check_close(&short.applied(&x)?, &whole.applied(&x)?, 1e-3)?;
        check_adjoint(&short, &x, &y, 1e-5)?;
    }

    #[test]
    fn one_parity_is_part_of_the_whole(lattice in even_lattices(), seed in seeds()) {
        let blocks = Blocks::new(&lattice, [2; 4], [0; 4])?;
        let transfer = Transfer::new(&blocks, Field::<f64>::random(&lattice, 72, seed), Chirality::Split)?;
        let x = Field::random_on(&lattice, Sites::Even, 12, seed.child(1));
        let y = transfer.restrict(&x)?;
        check_close(&y, &transfer.restrict(&x.on(Sites::All))?, 1e-14)?;
        check_close(&transfer.prolong(&y, Sites::Even)?, &transfer.adjoint_applied(&y)?.on(Sites::Even), 0.0)?;
    }
}

#[test]
fn duplicate_vectors_are_an_error() {
    let blocks = Blocks::new(&Lattice::new([4; 4]).unwrap(), [4; 4], [0; 4]).unwrap();
    let vector = Field::<f32>::random(blocks.fine(), 12, Seed::new(1));
    let twice = Field::<f32>::stack(&[&vector, &vector]).unwrap();
    let result = Transfer::new(&blocks, twice, Chirality::Mixed).unwrap().orthonormalized();
    assert!(matches!(result, Err(Error::Dependent)));
}
