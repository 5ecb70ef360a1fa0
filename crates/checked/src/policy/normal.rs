//! A fermion with normal equations of its own leaves one choice: the size of a block.

use equigrid_lattice::Field;

use super::{Decision, Policy, Solved, Strategy};
use crate::error::Error;
use crate::model::Model;
use crate::solver::{Iteration, Krylov, Limits, Solver};

/// The sizes that share out a propagator evenly.
const BLOCKS: [usize; 6] = [12, 6, 4, 3, 2, 1];

impl<M: Model> Policy<'_, M> {
    fn check_block(&self, sources: usize) -> Result<(), Error> {
        let problem = &self.present.problem;
        Ok(Iteration::block_need(sources)
            .for_layout(problem.layout())
            .check_on(problem.lattice())?)
    }

    /// The most sources that the strategy and the memory allow in a block. Collective.
    pub(super) fn block(&self) -> usize {
        let fits = |&size: &usize| self.check_block(size).is_ok();
        let is_alone = self.strategy == Strategy::Only(Krylov::Cgnr);
        *self
            .present
            .block
            .get_or_init(|| BLOCKS.into_iter().filter(|_| !is_alone).find(fits).unwrap_or(1))
    }

    pub(super) fn solve_normal(
        &mut self,
        sources: &[&Field<f64>],
        guesses: &[&Field<f64>],
        limits: Limits,
    ) -> Result<Solved, Error> {
        let (block, mut solved) = (self.block(), Solved::default());
        let solver = match self.strategy {
            Strategy::Quickest | Strategy::Only(Krylov::BlockCg) => {
                if block < BLOCKS[0] && self.present.last.replace(Krylov::BlockCg).is_none() {
                    solved.tell(Decision::SmallBlocks { sources: block });
                }
                Solver::block_cg(&self.present.problem, block)
            }
            Strategy::Only(Krylov::Cgnr) => Solver::cgnr(&self.present.problem),
            Strategy::Only(Krylov::BiCgStab) => return Err(Error::NotWithWalls("BiCGStab")),
            _ => return Err(Error::NotWithWalls("FGMRES or a multigrid model")),
        };
        self.check_block(1)?;
        solved.solutions = solver.solve_many_from(sources, guesses, limits)?;
        Ok(solved)
    }
}
