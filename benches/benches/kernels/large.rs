//! The kernels of a solve at 16^3 x 32, where nothing stays in cache.

use equigrid::dirac::{EvenOdd, WilsonClover};
use equigrid::gauge::GaugeField;
use equigrid::lattice::{Blocks, Field, Lattice, Reduced, Seed, Sites, Stencil};
use equigrid::layers::{Chirality, CoarseOperator, Transfer};
use equigrid::linear::{C64, Operator, Vector};

use crate::operator::{CLOVER, LINKS, even_odd_numbers};
use crate::{Bench, Result, SPINOR, assert_close};

const DIMS: [usize; 4] = [16, 16, 16, 32];
/// As `fast` has them on this lattice.
const VECTORS: usize = 18;
const DEGREE: usize = 8;

/// The size of so many complex numbers in f32 on every site. In 16 bits, they count half.
fn bytes(numbers: usize) -> usize {
    DIMS.iter().product::<usize>() * numbers * size_of::<[f32; 2]>()
}

fn even(lattice: &Lattice, columns: usize, seed: u64) -> Field<f32> {
    Field::random_on(lattice, Sites::Even, SPINOR * columns, Seed::new(seed))
}

pub(crate) fn all(bench: &mut Bench) -> Result {
    let lattice = Lattice::new(DIMS)?;
    let gauge = GaugeField::random(&lattice, Seed::new(1));
    let double = WilsonClover::<f64>::new(&gauge, bench.dirac.action())?;
    let single = double.cast::<f32>();

    let x = Field::random(&lattice, SPINOR, Seed::new(2));
    let mut y = double.applied(&x)?;
    assert_close(&y.cast(), &single.applied(&x.cast())?);
    let size = 2 * bytes(LINKS + CLOVER + 2 * SPINOR);
    bench.time("large D f64", size, || double.apply(&x, &mut y));

    smoother(bench, &single)?;
    gram_schmidt(bench, &lattice);
    let vectors = Field::random(&lattice, SPINOR * VECTORS, Seed::new(3));
    let blocks = Blocks::new(&lattice, [4; 4], [0; 4])?;
    let exact = Transfer::new(&blocks, vectors, Chirality::Split)?.orthonormalized()?;
    let short = exact.shortened().ok_or("orthonormal vectors fit 16 bits")?;
    transfer(bench, &exact, &short)?;
    coarse(bench, &short, &single)
}

fn smoother(bench: &mut Bench, dirac: &WilsonClover<f32>) -> Result {
    let exact = EvenOdd::new(dirac)?;
    let rough = exact.rough().ok_or("so large an operator has a twin")?;
    let weights = [C64::ONE; DEGREE];
    for columns in [1, 2] {
        let residual = even(dirac.lattice(), columns, 4);
        let (mut x, mut expected) = (residual.zeros_like(), residual.zeros_like());
        rough.correct(&weights, &residual, &mut x)?;
        exact.correct(&weights, &residual, &mut expected)?;
        assert!(x.distance(&expected) < 1e-2 * expected.norm());

        let size = bytes(even_odd_numbers(columns));
        bench.time(&format!("large even-odd f32 x{columns}"), size, || {
            exact.apply(&residual, &mut x)
        });
        // The first step needs no sweep, and the others read the residual too.
        let size = (DEGREE - 1) * (size + bytes(columns * SPINOR / 2)) / 2;
        let name = format!("large smoother x{columns}");
        bench.time(&name, size, || rough.correct(&weights, &residual, &mut x));
    }
    Ok(())
}

/// One pass against a basis of the usual mean length.
fn gram_schmidt(bench: &mut Bench, lattice: &Lattice) {
    const LENGTH: usize = 4;
    let mut basis: Vec<_> = (0..LENGTH as u64).map(|seed| even(lattice, 1, seed)).collect();
    equigrid::solvers::orthonormalize(&mut basis).expect("random vectors are independent");
    let mut x = even(lattice, 1, 9);
    let mut project = || {
        let mut parts = [C64::ZERO; LENGTH];
        Field::dots(&std::array::from_fn::<_, LENGTH, _>(|i| (&basis[i], &x)), &mut parts);
        x.combine(C64::ONE, &std::array::from_fn::<_, LENGTH, _>(|i| (-parts[i], &basis[i])));
        Ok::<_, ()>(parts[0].norm())
    };
    assert!(project().unwrap() > 100.0 * project().unwrap());
    bench.time("large Gram-Schmidt", bytes((2 * LENGTH + 3) * SPINOR / 2), project);
}

fn transfer(bench: &mut Bench, exact: &Transfer<f32>, short: &Transfer<f32>) -> Result {
    for columns in [1, 2] {
        let x = even(exact.blocks().fine(), columns, 5);
        let y = exact.restrict(&x)?;
        assert!(short.restrict(&x)?.distance(&y) < 1e-2 * y.norm());
        let back = exact.prolong(&y, Sites::Even)?;
        assert!(short.prolong(&y, Sites::Even)?.distance(&back) < 1e-2 * back.norm());

        let size = bytes((VECTORS / 2 + columns) * SPINOR / 2);
        bench.time(&format!("large RL x{columns}"), size, || short.restrict(&x));
        bench.time(&format!("large PL x{columns}"), size, || short.prolong(&y, Sites::Even));
    }
    Ok(())
}

fn coarse(bench: &mut Bench, transfer: &Transfer<f32>, fine: &WilsonClover<f32>) -> Result {
    let exact = CoarseOperator::new(transfer, fine)?.even_odd().ok_or("its extents are even")?;
    let rough = exact.rough().ok_or("so large an operator has a twin")?;
    let (lattice, n) = (transfer.blocks().coarse(), transfer.components());
    for columns in [1, 2] {
        let x = Field::random_on(lattice, Sites::Even, n * columns, Seed::new(6));
        let mut y = exact.applied(&x)?;
        assert!(rough.applied(&x)?.distance(&y) < 1e-3 * y.norm());
        let size = lattice.volume() * (4 * n * n + 2 * n * columns) * size_of::<[f32; 2]>();
        bench.time(&format!("large coarse x{columns}"), size, || rough.apply(&x, &mut y));
    }
    Ok(())
}
