//! The solvers on a plain `Vec`, with an operator and a preconditioner of your own.

use equigrid_linear::{Adjoint, C64, Error, Operator, Vector, from_fn};
use equigrid_solvers::{BiCgStab, Cg, Eigensolver, Fgmres, Normal};
use rand::{RngExt, SeedableRng};

type Field = Vec<C64>;

/// A particle on a ring, in a potential, that hops more readily one way than the other.
struct Ring {
    potential: Vec<f64>,
}

impl Ring {
    fn hop(&self, forward: f64, backward: f64, x: &Field, out: &mut Field) -> Result<(), Error> {
        let n = self.potential.len();
        if x.len() != n || out.len() != n {
            return Err(Error::other(format!("the ring has {n} sites")));
        }
        for i in 0..n {
            let neighbours = forward * x[(i + 1) % n] + backward * x[(i + n - 1) % n];
            out[i] = self.potential[i] * x[i] - neighbours;
        }
        Ok(())
    }
}

impl Operator<Field> for Ring {
    fn apply(&self, x: &Field, out: &mut Field) -> Result<(), Error> {
        self.hop(0.6, 0.4, x, out)
    }
}

// Only the normal equations need the adjoint.
impl Adjoint<Field> for Ring {
    fn apply_adjoint(&self, y: &Field, out: &mut Field) -> Result<(), Error> {
        self.hop(0.4, 0.6, y, out)
    }
}

fn main() -> Result<(), equigrid_solvers::Error> {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(1);
    let ring = Ring { potential: (0..500).map(|_| rng.random_range(1.0..3.0)).collect() };
    let mut random = || (0..500).map(|_| C64::new(rng.random(), rng.random())).collect::<Field>();
    let b = random();
    let mut x = b.zeros_like();

    let jacobi = from_fn(|residual: &Field, out: &mut Field| {
        for i in 0..residual.len() {
            out[i] = residual[i] / ring.potential[i];
        }
        Ok(())
    });
    let fgmres = Fgmres::new().tolerance(1e-10).restart(20);
    println!("FGMRES:   {:?}", fgmres.solve_from_zero(&ring, Some(&jacobi), &b, &mut x)?);
    println!("BiCGStab: {:?}", BiCgStab::new().solve_from_zero(&ring, &b, &mut x)?);

    let source = ring.adjoint_applied(&b)?;
    println!("CG:       {:?}", Cg::new().solve_from_zero(&Normal(&ring), &source, &mut x)?);
    assert!(ring.applied(&x)?.distance(&b) < 1e-6 * b.norm());

    for value in Eigensolver::new().solve(&ring, 3, random)?.values {
        println!("eigenvalue {value:.8}");
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
