//! From twelve solutions to correlators, one source colour at a time.

mod column;
mod mesons;
mod nucleon;
mod projection;

use equigrid_dirac::SPINOR;
use equigrid_lattice::{Axis, Field, Sites};
use equigrid_linear::C64;

use crate::momentum::PlaneWave;
use crate::{Correlators, Error, Momentum, QuarkSmearing, Sources};
use column::Column;
use nucleon::Nucleon;
use projection::Projection;

/// Contracts the twelve solutions of some [`Sources`] as they come.
///
/// Mesons need the four spins of one source colour together. The nucleon needs two colours, and
/// then keeps their diquark in the place of one. So in [`ORDER`](Self::ORDER) this holds eight
/// spinors at most, or four for noise. In any other order it may hold all twelve.
#[derive(Debug)]
pub struct Contraction {
    sources: Sources,
    momentum: Momentum,
    smearing: Option<QuarkSmearing>,
    /// Those of the three source colours that have some of their spins, but not all.
    columns: [Option<Column>; 3],
    added: [bool; SPINOR],
    mesons: [Vec<C64>; 16],
    nucleon: Option<Nucleon>,
}

impl Contraction {
    /// The order of sources that needs the least memory: colour by colour.
    pub const ORDER: [usize; SPINOR] = [0, 3, 6, 9, 1, 4, 7, 10, 2, 5, 8, 11];

    /// For `sources`, with a point sink at rest. Noise must be [diluted](Sources::diluted).
    pub fn new(sources: &Sources) -> Result<Self, Error> {
        sources.count().ok_or(Error::UndilutedNoise)?;
        Ok(Self {
            sources: sources.clone(),
            momentum: Momentum::default(),
            smearing: None,
            columns: Default::default(),
            added: [false; SPINOR],
            mesons: std::array::from_fn(|_| vec![C64::ZERO; sources.lattice().dims()[Axis::T]]),
            nucleon: (!sources.shape.is_noise()).then_some(Nucleon::Empty),
        })
    }

    /// The same with the sink's phase `exp(-i p (x - x0))`, where `x0` is the source's point, or
    /// else the origin. Set it before the first solution.
    #[must_use]
    pub fn momentum(self, momentum: Momentum) -> Self {
        Self { momentum, ..self }
    }

    /// The same with each quark smeared at the sink. Set it before the first solution.
    pub fn smearing(self, smearing: &QuarkSmearing) -> Result<Self, Error> {
        if smearing.lattice() != self.sources.lattice() {
            let expected = format!("smearing on {}", self.sources.lattice());
            let found = format!("smearing on {}", smearing.lattice());
            return Err(equigrid_lattice::Error::Shape { expected, found }.into());
        }
        Ok(Self { smearing: Some(smearing.clone()), ..self })
    }

    /// Takes in the `solution` of source `index = 3 * spin + colour`, in our basis. Collective.
    pub fn add(&mut self, index: usize, solution: &Field<f64>) -> Result<(), Error> {
        if *self.added.get(index).ok_or(Error::Index(index))? {
            return Err(Error::AddedTwice(index));
        }
        let lattice = self.sources.lattice();
        solution.check(lattice, Sites::All, SPINOR)?;
        let smeared = self.smearing.as_ref().map(|sink| sink.apply(solution)).transpose()?;

        let (spin, colour) = (index / 3, index % 3);
        let mut column = self.columns[colour].take().unwrap_or_else(|| Column::new(lattice));
        column.add(&self.sources.basis.matrix()[spin], smeared.as_ref().unwrap_or(solution));
        self.added[index] = true;
        if (0..4).all(|spin| self.added[3 * spin + colour]) {
            self.contract(colour, column);
        } else {
            self.columns[colour] = Some(column);
        }
        Ok(())
    }

    /// The correlators, if all twelve solutions were added.
    pub fn finish(self) -> Result<Correlators, Error> {
        if let Some(missing) = self.added.iter().position(|&added| !added) {
            return Err(Error::MissingSolution(missing));
        }
        let nucleon = self.nucleon.and_then(Nucleon::correlator);
        Correlators::new(self.mesons, nucleon, self.sources.shape.time(), self.sources.open_in_time)
    }

    fn contract(&mut self, colour: usize, column: Column) {
        let lattice = self.sources.lattice();
        let wave = PlaneWave::new(self.momentum, self.sources.shape.anchor(), lattice.dims());
        let projection = Projection { lattice, wave };
        mesons::add(&mut self.mesons, &column, &projection);
        self.nucleon = self.nucleon.take().map(|so_far| so_far.with(colour, column, &projection));
    }
}
