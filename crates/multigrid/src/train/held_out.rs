//! Looks at a training on samples that it never trains on.

use equigrid_autodiff::Parameters;
use equigrid_checked::{Error::Unresolved, Error::Unsolved, Limits, Solver};
use equigrid_lattice::{Field, Seed};
use equigrid_linear::{self as linear, C64};

use super::stage::on_one_site;
use crate::error::Error;
use crate::model::Multigrid;
use crate::setup::Setup;
use crate::{Problem, SPINOR};

/// The numbers of the samples, which no step has.
pub(super) const SAMPLES: std::ops::Range<usize> = 1 << 30..(1 << 30) + 2;

/// How a model did on fixed samples, some way into a stage.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct HeldOut {
    /// The steps before it.
    pub step: usize,
    /// The stage's cost.
    pub cost: f64,
    /// The iterations of FGMRES(30) to 1e-8 on one source, up to [`MOST`](Self::MOST). Only a
    /// [counting](crate::Trainer::counting) trainer takes them, and only of a whole model.
    pub iterations: Option<usize>,
}

/// The iterations with some weights of a stage.
pub(super) type Count<'a> = &'a dyn Fn(&Parameters<Field<f32>>) -> Result<usize, Error>;

impl HeldOut {
    /// Where a count gives up.
    pub const MOST: usize = 300;

    /// The iterations as text.
    pub fn count(&self) -> Option<String> {
        self.iterations
            .map(|count| format!("{count}{}", if count == Self::MOST { " or more" } else { "" }))
    }

    /// `looks` as a field of a checkpoint. A step takes two numbers, since f32 has only 24 bits.
    pub(super) fn packed(looks: &[Self]) -> Result<Field<f32>, linear::Error> {
        let numbers = Vec::from_iter(looks.iter().flat_map(|look| {
            let step = C64::new((look.step >> 16) as f64, (look.step & 0xffff) as f64);
            [step, C64::new(look.cost, look.iterations.map_or(-1.0, |count| count as f64))]
        }));
        on_one_site(&numbers)
    }

    pub(super) fn unpacked(field: &Field<f32>) -> Vec<Self> {
        let look = |[step, values]: &[C64; 2]| Self {
            step: (step.re as usize) << 16 | step.im as usize,
            cost: values.re,
            iterations: (values.im >= 0.0).then_some(values.im as usize),
        };
        field.cast::<f64>().to_vec().as_chunks().0.iter().map(look).collect()
    }
}

/// The iterations of `model` on `problem`. Collective.
pub(super) fn iterations(model: &Multigrid, problem: &Problem) -> Result<usize, Error> {
    let b = Field::random(problem.lattice(), SPINOR, Seed::new(0).named("held out"));
    let limits = Limits::default().max_iterations(HeldOut::MOST);
    match Solver::fgmres(problem, model).solve(&b, limits) {
        Ok(solution) => Ok(solution.iterations),
        Err(Unsolved { .. } | Unresolved { .. }) => Ok(HeldOut::MOST),
        Err(error) => Err(error.into()),
    }
}

/// The same for the model of `setup`, with those of `weights` that it has a name for.
pub(super) fn iterations_with(
    setup: &Setup<f32>,
    weights: &Parameters<Field<f32>>,
    problem: &Problem,
) -> Result<usize, Error> {
    let mut setup = setup.clone();
    setup.layers.adopt(weights);
    iterations(&Multigrid::assemble(setup, Seed::new(0))?.moved_to(problem)?, problem)
}
