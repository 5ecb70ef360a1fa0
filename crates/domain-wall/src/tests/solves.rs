use equigrid_checked::{Limits, Problem, Solution, Solver};
use equigrid_dirac::Action;
use equigrid_gauge::testing::on_ranks;
use equigrid_gauge::{GaugeField, HeatBath};
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::Vector;

use crate::{Training, Walls};

fn walls_on(gauge: &GaugeField) -> Walls {
    Walls::new(gauge, Action::new(0.02).with("domain_wall", "8:1.8:1.5,0.5").unwrap()).unwrap()
}

fn walls(lattice: &Lattice, seed: u64) -> Walls {
    let mut chain = HeatBath::new(GaugeField::unit(lattice), 6.0, 1, Seed::new(seed)).unwrap();
    chain.advance(10);
    walls_on(chain.field())
}

fn solve(walls: Walls, block: usize, sources: &[u64]) -> Vec<Solution> {
    let problem = Problem::of(walls).unwrap();
    let sources = Vec::from_iter(
        sources.iter().map(|&seed| Field::random(problem.lattice(), 12, Seed::new(seed))),
    );
    let limits = Limits::default().tolerance(1e-10);
    Solver::block_cg(&problem, block).solve_many(&Vec::from_iter(&sources), limits).unwrap()
}

#[test]
fn a_block_has_the_solutions_of_single_solves_in_fewer_iterations() {
    // The second shape has no even-odd form, and one source comes twice.
    let odd = GaugeField::random(&Lattice::new([2, 3, 2, 4]).unwrap(), Seed::new(1));
    for walls in [walls(&Lattice::new([4; 4]).unwrap(), 1), walls_on(&odd)] {
        let (single, block) =
            (solve(walls.clone(), 1, &[1]).remove(0), solve(walls, 7, &[1, 2, 3, 4, 5, 6, 1]));
        for twin in [&block[0], &block[6]] {
            assert!(twin.residual <= 1e-10 && twin.x.distance(&single.x) < 1e-7 * single.x.norm());
            assert!(
                twin.iterations < single.iterations,
                "{} against {}",
                twin.iterations,
                single.iterations
            );
        }
    }
}

#[test]
fn trained_weights_halve_the_iterations_on_an_unseen_field_of_another_size() {
    let (seen, unseen) =
        (walls(&Lattice::new([4; 4]).unwrap(), 1), walls(&Lattice::new([4, 4, 4, 8]).unwrap(), 2));
    let [untrained, trained] = [0, 200].map(|steps| {
        let weights = Training { steps, degree: 4 }.run(&[&seen], None, Seed::new(3)).unwrap();
        solve(unseen.clone().preconditioned(&weights).unwrap(), 1, &[4])[0].iterations
    });
    let plain = solve(unseen, 1, &[4])[0].iterations;
    assert!(
        2 * trained < plain && 3 * trained < 2 * untrained,
        "{trained}, {untrained} and {plain}"
    );
}

#[test]
fn ranks_train_and_solve_as_one_process() {
    let midpoint = |lattice: &Lattice| {
        let walls = walls(lattice, 1);
        let weights = Training { steps: 4, degree: 2 }.run(&[&walls], None, Seed::new(2)).unwrap();
        solve(walls.preconditioned(&weights).unwrap(), 3, &[1, 2, 3]).remove(2).midpoint.unwrap()
    };
    let whole = midpoint(&Lattice::new([2, 2, 4, 8]).unwrap());
    for part in on_ranks([2, 2, 4, 8], [1, 1, 1, 2], midpoint).unwrap() {
        assert!(
            part.iter().zip(&whole).all(|(a, b)| (a / b - 1.0).abs() < 1e-6),
            "{part:?}, {whole:?}"
        );
    }
}
