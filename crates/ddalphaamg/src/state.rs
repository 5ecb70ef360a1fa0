//! The links, the set-up, and the solvers of the last few operators.

use std::ffi::c_int;
use std::rc::Rc;
use std::sync::Arc;

use equigrid_classical::checked::{Policy, Solution, Strategy};
use equigrid_classical::gauge::{Boundary, GaugeField};
use equigrid_classical::lattice::{Field, Seed};
use equigrid_classical::{Limits, Multigrid, Plan, Problem};
use equigrid_dirac::{Action, WilsonClover};

use crate::call::Result;
use crate::grid::Grid;
use crate::structs::Parameters;

/// The operators whose coarse levels are kept. Callers go back and forth between two signs of mu.
const KEPT: usize = 2;

pub(crate) struct State {
    pub(crate) grid: Rc<Grid>,
    pub(crate) parameters: Parameters,
    pub(crate) solvers: Solvers,
    /// What the caller has asked for since its last set-up. It only goes into reports.
    pub(crate) setup_iterations: c_int,
    /// The seed of the last random vector.
    pub(crate) noise: Seed,
}

pub(crate) struct Solvers {
    csw: f64,
    seed: Seed,
    operator: Option<Operator>,
    /// The set-up, and the problem that it was made for.
    model: Option<(Multigrid, Problem)>,
    /// On the present links, the latest last.
    recent: Vec<(Quark, Policy<'static, Multigrid>)>,
}

struct Operator {
    links: Arc<GaugeField>,
    double: WilsonClover<f64>,
    single: WilsonClover<f32>,
}

/// What the caller can change without new links, in our conventions.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Quark(Action);

impl Quark {
    pub(crate) fn of(parameters: &Parameters) -> Result<Self> {
        let Parameters { kappa, mu, mu_odd_shift: odd, mu_even_shift: even, .. } = *parameters;
        // The caller's gamma_5 has the other sign.
        let action = Action::from_kappa(kappa)?.mu(-mu - even).rho(even - odd);
        Ok(action.check().map(|()| Self(action))?)
    }

    pub(crate) fn other_flavour(self) -> Self {
        Self(self.0.other_flavour())
    }
}

impl Solvers {
    pub(crate) fn new(csw: f64, seed: Seed) -> Result<Self> {
        Action::new(0.0).csw(csw).check()?;
        Ok(Self { csw, seed, operator: None, model: None, recent: Vec::new() })
    }

    pub(crate) fn has_setup(&self) -> bool {
        self.model.is_some()
    }

    /// After a failure there are no links: a caller who went on would solve on the old ones.
    pub(crate) fn set_links(
        &mut self,
        boundary: Boundary,
        gauge: impl FnOnce() -> Result<GaugeField>,
    ) -> Result<f64> {
        (self.operator, self.recent) = (None, Vec::new());
        let gauge = gauge()?;
        // An action takes out the signs that it finds in the links, and here they are meant.
        let (signs, phases) =
            (gauge.inspect().boundary.unwrap_or(Boundary::PERIODIC).phases(), boundary.phases());
        let boundary = Boundary::new(std::array::from_fn(|axis| signs[axis] * phases[axis]))?;
        let (double, links) =
            WilsonClover::with_links(&gauge, Action::new(0.0).csw(self.csw).boundary(boundary))?;
        if double.action().open {
            return Err(
                "the links have an open boundary: use equigrid's own C interface for that".into()
            );
        }
        self.operator = Some(Operator { links: links.into(), single: double.cast(), double });
        // DDalphaAMG does not divide the trace by the colours.
        Ok(3.0 * gauge.plaquette())
    }

    pub(crate) fn problem(&self, Quark(Action { mass, mu, rho, .. }): Quark) -> Result<Problem> {
        let on = self.operator.as_ref().ok_or("call DDalphaAMG_set_configuration first")?;
        let double = on.double.with_mass(mass)?.with_twist(mu, rho)?;
        Ok(Problem::new(on.links.clone(), double, on.single.with_mass(mass)?.with_twist(mu, rho)?)?)
    }

    pub(crate) fn free(&mut self) {
        (self.model, self.recent) = (None, Vec::new());
    }

    /// Takes the set-up to the present links, or makes one if there is none.
    pub(crate) fn follow(&mut self, quark: Quark) -> Result<()> {
        let problem = self.problem(quark)?;
        self.recent.clear();
        let model = match &self.model {
            Some((model, _)) => {
                let mut model = model.clone();
                model.follow(&problem, self.seed).map(|_| model)?
            }
            None => Multigrid::new(&Plan::usual(&problem)?, &problem, self.seed)?,
        };
        self.recent
            .push((quark, Policy::new(&problem, Strategy::Quickest).with_model(model.clone())));
        self.model = Some((model, problem));
        Ok(())
    }

    fn setup(&self) -> Result<&(Multigrid, Problem)> {
        Ok(self.model.as_ref().ok_or("call DDalphaAMG_setup first")?)
    }

    /// The set-up, around the operator of `quark`.
    pub(crate) fn model(&self, quark: Quark) -> Result<Multigrid> {
        let (problem, mut model) = (self.problem(quark)?, self.setup()?.0.clone());
        Ok(model.update(&problem).map(|()| model)?)
    }

    /// By the quickest solver. A heavy quark thus never pays for coarse operators of its own. If it
    /// `prints`, it tells of its choices.
    pub(crate) fn solve(
        &mut self,
        quark: Quark,
        (b, guess): (&Field<f64>, Option<&Field<f64>>),
        (tolerance, prints): (f64, bool),
    ) -> Result<Solution> {
        let mut policy = match self.recent.iter().position(|known| known.0 == quark) {
            Some(place) => self.recent.remove(place).1,
            None => {
                let (problem, (model, first)) = (self.problem(quark)?, self.setup()?);
                let mut policy = Policy::new(first, Strategy::Quickest).with_model(model.clone());
                policy.update(&problem);
                policy
            }
        };
        self.recent.drain(..(self.recent.len() + 1).saturating_sub(KEPT));
        let solved = policy.solve(&[b], guess.as_slice(), Limits::default().tolerance(tolerance));
        self.recent.push((quark, policy));
        let mut solved = solved?;
        solved
            .decisions
            .iter()
            .filter(|_| prints)
            .for_each(|decision| println!("equigrid: {decision}"));
        Ok(solved.solutions.remove(0))
    }
}
