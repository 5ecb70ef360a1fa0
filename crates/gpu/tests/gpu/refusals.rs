use std::sync::Arc;

use equigrid_checked::{Cycle, Limits, Problem, Solver};
use equigrid_classical::plan::Coarsening;
use equigrid_classical::{Multigrid, Plan};
use equigrid_coarsening::Chirality;
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::GaugeField;
use equigrid_gauge::testing::on_ranks;
use equigrid_gpu::{Card, Device, Error, Gpu, Operator, Watch};
use equigrid_lattice::{Field, Lattice, Seed};

use crate::{emulated, problems};

const PLAN: fn(Chirality, usize) -> Plan = |chirality, vectors| Plan {
    coarsenings: vec![Coarsening { block: [2; 4], vectors, chirality, ..Coarsening::FINE }],
    ..Plan::STEPS
};

fn gauge() -> GaugeField {
    GaugeField::random(&Lattice::new([4; 4]).unwrap(), Seed::new(1))
}

#[test]
fn devices_are_read_as_they_are_written() {
    for name in ["cpu", "cuda", "cuda:3", "emulated"] {
        assert_eq!(name.to_uppercase().parse::<Device>().unwrap().to_string(), name);
    }
    for name in ["", "gpu", "cuda:", "cuda:-1", "cuda0"] {
        assert!(matches!(name.parse::<Device>(), Err(Error::UnknownDevice(_))));
    }
}

#[test]
fn several_ranks_are_refused() {
    let refused = on_ranks([4; 4], [1, 1, 1, 2], |lattice| {
        let dirac = WilsonClover::new(&GaugeField::unit(lattice), Action::new(0.1)).unwrap();
        matches!(Operator::new(&emulated(Watch::Bounds), dirac.terms()), Err(Error::Ranks))
    });
    assert_eq!(refused.unwrap(), [true; 2]);
}

#[test]
fn a_width_that_the_kernels_lack_and_another_card_are_refused() {
    let card = emulated(Watch::Bounds);
    let [_, problem] = problems(&card, &gauge(), Action::new(0.0));
    let failure =
        |card: &Card, plan| Multigrid::<Gpu>::on(card.clone(), &plan, &problem, Seed::new(1)).err();
    assert!(
        failure(&card, PLAN(Chirality::Mixed, 5)).unwrap().to_string().contains("multiple of 12")
    );
    let other = failure(&emulated(Watch::Bounds), PLAN(Chirality::Split, 6));
    assert!(other.unwrap().to_string().contains("different devices"));
}

/// Wherever the memory ends, the error says so, and the card is as good as new afterwards.
#[test]
fn any_lack_of_memory_is_named() {
    let (gauge, mut outcomes) = (gauge(), Vec::new());
    let (dirac, links) = WilsonClover::<f64>::with_links(&gauge, Action::new(0.0)).unwrap();
    let host = Problem::new(links, dirac.clone(), dirac.cast()).unwrap();
    let b = Field::random(gauge.lattice(), 12, Seed::new(2));
    for on_each_site in (4000..14_000).step_by(500) {
        let card = Card::emulated(256 * on_each_site, Watch::Bounds);
        let attempt = || -> Result<_, Box<dyn std::error::Error>> {
            let problem = host.with_offload(Some(Arc::new(Operator::new(&card, dirac.terms())?)));
            Solver::bicgstab(&problem)
                .solve(&b, Limits::default())
                .expect("the estimate covers this");
            let model = Multigrid::<Gpu>::on(
                card.clone(),
                &PLAN(Chirality::Split, 6),
                &problem,
                Seed::new(1),
            )?;
            Ok(model.solver(&problem).solve_many(&[&b; 3], Limits::default())?)
        };
        outcomes.push(
            attempt()
                .inspect_err(|why| {
                    assert!(why.to_string().contains("not enough memory on"), "{why}")
                })
                .is_ok(),
        );
        assert!(card.check().is_ok() && card.take_tally().held < 256 * 50, "only the tables stay");
    }
    assert!(!outcomes[0] && outcomes.last() == Some(&true));
}
