use equigrid_lattice::testing::*;
use equigrid_lattice::*;
use equigrid_linear::{C64, Narrow, Vector};
use proptest::prelude::*;

proptest! {
    #![proptest_config(config(48))]

    #[test]
    fn slices_hold_sites_in_the_standard_order(lattice in lattices()) {
        let number = |site| index_of(site, lattice.dims()) as f64;
        let field = Field::<f64>::from_fn(&lattice, 2, |site, values| {
            values.copy_from_slice(&[(2.0 * number(site)).into(), (2.0 * number(site) + 1.0).into()]);
        });
        let expected: Vec<C64> = (0..2 * lattice.volume()).map(|i| (i as f64).into()).collect();
        prop_assert_eq!(field.to_vec(), expected.clone());
        check_close(&Field::from_slice(&lattice, 2, &expected)?, &field, 0.0)?;
    }

    #[test]
    fn algebra_matches_plain_vectors(lattice in lattices(), seed in seeds(), count in 0..20_usize) {
        let fields: Vec<_> =
            (0..=count).map(|i| Field::<f64>::random(&lattice, 5, seed.child(i as u64))).collect();
        let plain: Vec<_> = fields.iter().map(Field::to_vec).collect();
        let factor = |i: usize| C64::new(i as f64, 0.5);
        let (mut sum, mut plain_sum) = (fields[0].clone(), plain[0].clone());
        sum.combine(C64::I, &(1..=count).map(|i| (factor(i), &fields[i])).collect::<Vec<_>>());
        plain_sum.combine(C64::I, &(1..=count).map(|i| (factor(i), &plain[i])).collect::<Vec<_>>());
        check_close(&sum.to_vec(), &plain_sum, 1e-14)?;

        let mut dots = vec![C64::ZERO; count + 1];
        Field::dots(&fields.iter().map(|field| (field, &sum)).collect::<Vec<_>>(), &mut dots);
        check_close(&dots, &plain.iter().map(|v| v.dot(&plain_sum)).collect(), 1e-13)?;

        let factors: Vec<Vec<_>> = (0..count % 4).map(|k| (k..=count).map(factor).collect()).collect();
        let found = Field::combinations(&fields, &factors);
        prop_assert_eq!(found.len(), factors.len());
        for (found, expected) in found.iter().zip(Vector::combinations(&plain, &factors)) {
            check_close(&found.to_vec(), &expected, 1e-14)?;
        }

        let mut widened = sum.zeros_like();
        widened.add_widened(1e40, &sum.narrowed(1e-40 * 1e30));
        sum.scale(1e30.into());
        check_close(&widened, &sum, 1e-7)?;
    }

    #[test]
    fn a_shift_reads_the_neighbour(lattice in lattices(), step in directions(), seed in seeds()) {
        let field = Field::<f32>::random(&lattice, 3, seed);
        let expected = Field::from_fn(&lattice, 3, |site, values| {
            let there = field.site(step.step(site, lattice.dims())).unwrap();
            values.iter_mut().zip(there).for_each(|(to, from)| *to = from);
        });
        check_close(&field.shifted(step), &expected, 0.0)?;
    }

    #[test]
    fn parities_split_and_join(lattice in even_lattices(), step in directions(), seed in seeds()) {
        let field = Field::<f64>::random(&lattice, 2, seed);
        let (even, odd) = (field.on(Sites::Even), field.on(Sites::Odd));
        check_close(&even, &Field::random_on(&lattice, Sites::Even, 2, seed), 0.0)?;
        check_close(&Field::from_parities(&even, &odd)?, &field, 0.0)?;
        check_close(&even.shifted(step), &field.shifted(step).on(Sites::Odd), 0.0)?;
    }
}

#[test]
fn sums_do_not_depend_on_the_number_of_threads() {
    let lattice = Lattice::new([8, 8, 6, 4]).unwrap();
    let dot = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let random = |seed| Field::<f32>::random(&lattice, 12, Seed::new(seed));
        pool.install(|| random(1).dot(&random(2)))
    };
    assert_eq!(dot(1), dot(3));
}

#[test]
fn overwriting_ignores_what_was_there() {
    let lattice = Lattice::new([2; 4]).unwrap();
    let mut field = Field::<f32>::from_fn(&lattice, 1, |_, values| values[0] = f64::NAN.into());
    assert!(!field.is_finite());
    field.scale(C64::ZERO);
    assert_eq!(field.norm(), 0.0);
}

#[test]
fn impossible_lattices_are_refused_by_name() {
    let message = |dims| Lattice::new(dims).unwrap_err().to_string();
    assert!(message([4, 0, 4, 4]).contains("in y is zero"));
    assert!(message([usize::MAX; 4]).contains("exceeds the limit"));
}

proptest! {
    #![proptest_config(config(16))]

    #[test]
    fn the_products_of_a_block_are_those_of_its_vectors(lattice in lattices(), count in 1..8_u64, seed in seeds()) {
        for isa in equigrid_lattice::Isa::available() {
            let block = |i| Vec::from_iter((0..count).map(|j| Field::<f64>::random(&lattice.with_isa(isa), 37, seed.child(i).child(j))));
            let (left, right) = (block(0), block(1));
            for right in [&left, &right] {
                for (j, column) in Field::gram(&left, right).iter().enumerate() {
                    check_close(column, &left[..=j].iter().map(|own| own.dot(&right[j])).collect(), 1e-10)?;
                }
            }
            let factors = Vec::from_iter((0..count).map(|j| Vec::from_iter((0..count).map(|i| C64::new(i as f64, 1.0 - j as f64)))));
            for bases in [None, Some(&right[..])] {
                let mut outs = block(if bases.is_some() { 2 } else { 1 });
                Field::add_combinations(&mut outs, bases, &left, &factors);
                for ((out, base), factors) in outs.iter().zip(&right).zip(&factors) {
                    let mut expected = Field::combination(&left, factors);
                    expected.axpy(C64::ONE, base);
                    check_close(out, &expected, 1e-14)?;
                }
            }
        }
    }
}
