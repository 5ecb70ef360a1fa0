use equigrid_dirac::gamma::{self, Basis, SpinMatrix};
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::testing::check_close;
use equigrid_gauge::{GaugeField, Path};
use equigrid_lattice::{Axis, Direction, Field, Lattice, Seed};
use equigrid_linear::{C64, Operator, Vector};

use crate::plain::GAMMA;

/// The Hermitian matrix with upper right block `factor * sigma_k`, where `sigma_t` is 1.
fn off_diagonal(factor: C64, k: Axis) -> SpinMatrix {
    let (o, p, i) = (C64::ZERO, C64::ONE, C64::I);
    let sigma = [[[o, p], [p, o]], [[o, -i], [i, o]], [[p, o], [o, -p]], [[p, o], [o, p]]][k];
    let mut matrix = SpinMatrix::default();
    for (a, b) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
        matrix[a][2 + b] = factor * sigma[a][b];
        matrix[2 + b][a] = matrix[a][2 + b].conj();
    }
    matrix
}

#[test]
fn each_basis_has_its_documented_matrices() {
    let x = Field::<f64>::random(&Lattice::new([2; 4]).unwrap(), 12, Seed::new(1));
    for mu in Axis::ALL {
        let time = mu == Axis::T;
        for (basis, theirs) in [
            (Basis::Grid, GAMMA[mu]),
            (Basis::DeGrandRossi, GAMMA[mu]),
            (Basis::Milc, GAMMA[mu].map(|row| row.map(|entry| -entry))),
            (Basis::OpenQcd, off_diagonal(if time { -C64::ONE } else { -C64::I }, mu)),
            (Basis::Ukqcd, if time { gamma::gamma5() } else { off_diagonal(C64::I, mu) }),
        ] {
            let there = gamma::apply(&theirs, &basis.export(&x).unwrap()).unwrap();
            let ours = gamma::apply(&gamma::gamma(mu), &x).unwrap();
            check_close(&basis.import(&there).unwrap(), &ours, 1e-15)
                .unwrap_or_else(|error| panic!("{basis:?}, {mu}: {error}"));
        }
    }
}

#[test]
fn the_basis_of_milc_gives_the_operator_that_hops_forward_with_one_plus_gamma() {
    let gauge = GaugeField::random(&Lattice::new([2, 2, 4, 4]).unwrap(), Seed::new(1));
    let (action, x) =
        (Action::new(-4.0).csw(0.0), Field::<f64>::random(gauge.lattice(), 12, Seed::new(2)));
    let (links, mut theirs) = (action.links(&gauge).unwrap(), x.zeros_like());
    for step in Direction::ALL {
        let carried = links.transport(&Path::new([step]), &x).unwrap();
        let sign = if step.is_forward() { 1.0 } else { -1.0 };
        theirs.axpy((-0.5).into(), &carried);
        theirs.axpy((-0.5 * sign).into(), &gamma::apply(&GAMMA[step.axis()], &carried).unwrap());
    }
    let ours = WilsonClover::new(&gauge, action).unwrap().applied(&Basis::Milc.import(&x).unwrap());
    check_close(&Basis::Milc.export(&ours.unwrap()).unwrap(), &theirs, 1e-14).unwrap();
}
