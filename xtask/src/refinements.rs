//! What each step from the paper's `galerkin` to `chiral` buys.

use std::path::PathBuf;

use equigrid::lattice::Seed;
use equigrid::multigrid::Trainer;
use equigrid::multigrid::recipe::{CoarseLinks, SmootherKind};
use equigrid::{Limits, Recipe, Solver, random_source};

use crate::{Result, field, spectrum};

/// The masses, as distances from the critical one.
const DISTANCES: [f64; 2] = [0.04, 0.0005];
const RESTARTS: [usize; 2] = [30, 200];
const MAX_ITERATIONS: usize = 600;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The gauge field.
    #[arg(long, value_name = "FILE")]
    field: PathBuf,
    /// The seed of the training and the source.
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
}

/// A refinement and its name.
type Step<'a> = (&'static str, &'a dyn Fn(&mut Recipe));

/// Each recipe is the one before it, with one more part of `chiral`.
fn ladder() -> Result<Vec<(&'static str, Recipe)>> {
    let (mut recipe, chiral) =
        (Recipe::named("galerkin")?.to_the_letter(), Recipe::named("chiral")?);
    let steps: [Step; _] = [
        ("`galerkin`", &|_| {}),
        ("shared smoother weights, no step 2", &|recipe| {
            (recipe.smoother.kind, recipe.joint) = (SmootherKind::Ptc, chiral.joint);
        }),
        ("residual form", &|recipe| recipe.smoother = chiral.smoother),
        ("Jacobi links", &|recipe| recipe.coarse.links = CoarseLinks::Jacobi),
        ("exact coarse solve", &|recipe| recipe.coarse = chiral.coarse),
        ("chiral pooling, fitted", &|recipe| recipe.restriction = chiral.restriction),
    ];
    let climb = |(name, refine): Step| {
        refine(&mut recipe);
        (name, recipe)
    };
    Ok(steps.map(climb).into())
}

impl Options {
    /// Returns the table, in Markdown.
    pub(crate) fn run(&self) -> Result<String> {
        let (gauge, seed) = (field::read(&self.field)?, Seed::new(self.seed));
        let edge = spectrum::lowest(&gauge, 1)?[0];
        let masses = DISTANCES.map(|distance| spectrum::mass_above(edge, distance));
        let lightest = spectrum::dirac(&gauge, masses[1])?;
        let mut trainer = Trainer::new(lightest.problem(), seed);
        let source = random_source(gauge.lattice(), seed, 0);

        let mut table = String::from("| Recipe |");
        for (distance, restart) in DISTANCES.iter().flat_map(|d| RESTARTS.map(|r| (d, r))) {
            table += &format!(" {distance} above, restart {restart} |");
        }
        table += &format!("\n|---|{}\n", "---:|".repeat(DISTANCES.len() * RESTARTS.len()));
        for (name, recipe) in ladder()? {
            let mut line = format!("| {name} |");
            for mass in masses {
                let dirac = lightest.with_mass(mass)?;
                let (model, _) = trainer.train(&recipe, dirac.problem(), None)?;
                for restart in RESTARTS {
                    let limits = Limits::default().restart(restart).max_iterations(MAX_ITERATIONS);
                    line += &match Solver::fgmres(dirac.problem(), &model).solve(&source, limits) {
                        Ok(solution) => format!(" {} |", solution.iterations),
                        Err(equigrid::checked::Error::Unsolved { iterations, .. }) => {
                            format!(" > {iterations} |")
                        }
                        Err(error) => return Err(error.into()),
                    };
                }
            }
            tracing::info!("{line}");
            table += &(line + "\n");
        }
        Ok(table)
    }
}

#[test]
fn the_ladder_leads_to_chiral_through_distinct_valid_recipes() {
    let recipes: Vec<_> = ladder().unwrap().into_iter().map(|(_, recipe)| recipe).collect();
    assert!(recipes.iter().all(|recipe| recipe.check().is_ok()));
    assert!(recipes.windows(2).all(|pair| pair[0] != pair[1]));
    assert_eq!(recipes.last(), Some(&Recipe::named("chiral").unwrap()));
}
