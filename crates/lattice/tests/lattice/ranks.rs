use equigrid_lattice::testing::*;
use equigrid_lattice::*;
use equigrid_linear::Vector;

#[test]
fn ranks_agree_with_one_process() {
    let dims = [8, 6, 4, 8];
    let random = |lattice: &Lattice| Field::<f64>::random(lattice, 3, Seed::new(5));
    let whole = random(&Lattice::new(dims).unwrap());
    for split in
        [[2, 1, 1, 1], [1, 2, 1, 1], [1, 1, 4, 1], [1, 1, 1, 4], [2, 1, 1, 2], [1, 3, 2, 1]]
    {
        on_ranks(dims, split, |lattice| {
            let part = random(lattice);
            assert!((part.norm() / whole.norm() - 1.0).abs() < 1e-14);
            for step in Direction::ALL {
                check_part(&part.shifted(step), &whole.shifted(step), 0.0).unwrap();
                let odd = |field: &Field<f64>| field.on(Sites::Even).shifted(step);
                check_part(&odd(&part), &odd(&whole), 0.0).unwrap();
            }
        })
        .unwrap();
    }
}

#[test]
fn random_signs_are_balanced_and_the_same_on_any_ranks() {
    let dims = [8, 6, 4, 8];
    let signs = |lattice: &Lattice| Field::<f32>::signs_on(lattice, Sites::Even, 20, Seed::new(5));
    let whole = signs(&Lattice::new(dims).unwrap());
    let (count, values) = (20 * 8 * 6 * 4 * 8 / 2, whole.to_vec());
    assert_eq!(whole.norm_sqr(), 2.0 * f64::from(count));
    let sum: num_complex::Complex<f32> = values.iter().sum();
    let neighbours: f32 = values.windows(2).map(|pair| (pair[0] * pair[1].conj()).im).sum();
    assert!(sum.norm().max(neighbours.abs()) < 6.0 * (count as f32).sqrt());
    for part in on_ranks(dims, [2, 3, 1, 1], signs).unwrap() {
        check_part(&part, &whole, 0.0).unwrap();
    }
}

#[test]
fn a_split_must_fit_the_lattice_and_its_blocks() {
    let error = on_ranks([4; 4], [1, 1, 3, 1], |_| ()).unwrap_err();
    assert_eq!(error.to_string(), "3 ranks along z do not divide the lattice extent 4");
    let blocks = on_ranks([4; 4], [2, 1, 1, 1], |part| Blocks::new(part, [4; 4], [0; 4]).err());
    assert!(matches!(blocks.unwrap()[0], Some(Error::BlockAcrossRanks { axis: Axis::X, .. })));
}

#[test]
fn a_field_moves_to_fewer_ranks_and_back() {
    let dims = [4, 2, 4, 8];
    let random = |lattice: &Lattice| Field::<f32>::random(lattice, 3, Seed::new(5));
    let whole = random(&Lattice::new(dims).unwrap());
    let volumes = on_ranks(dims, [2, 1, 1, 4], |all| {
        let few = all.on_fewer_ranks([1, 1, 1, 2]).unwrap();
        let one = few.on_fewer_ranks([1; 4]).unwrap();
        let mut part = random(all);
        for lattice in [&few, &one, &few, all] {
            part = part.moved_to(lattice).unwrap();
            assert_eq!(part.to_vec(), random(lattice).to_vec());
            assert!((part.norm() / whole.norm() - 1.0).abs() < 1e-6);
            for step in Direction::ALL {
                check_part(&part.shifted(step), &whole.shifted(step), 0.0).unwrap();
            }
        }
        assert!(all.on_fewer_ranks([1, 1, 1, 3]).is_err());
        assert!(part.moved_to(&Lattice::new(dims).unwrap()).is_err());
        [few.local_volume(), one.local_volume()]
    });
    let idle = [0, 0];
    assert_eq!(volumes.unwrap(), [[128, 256], idle, idle, idle, [128, 0], idle, idle, idle]);
}
