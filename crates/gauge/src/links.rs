//! The matrices that carry a value from a neighbouring site.

use std::sync::Arc;

use equigrid_lattice::matrix::{self, Store};
use equigrid_lattice::{
    Axis, Blocks, Direction, Field, Lattice, Real, SiteLayout, Sites, for_lanes,
};
use equigrid_linear::{self as linear, Vector};

use crate::{Error, GaugeField, Path, Projection, tile};

/// For each site and direction, the matrix that carries the neighbour's value here. Cheap to clone.
///
/// The matrices act on colour (3 x 3) or on spin and colour (12 x 12), and need not be unitary.
#[derive(Clone, Debug)]
pub struct Links<T: Real> {
    steps: [Arc<Field<T>>; 8],
    /// The links of the adjoint hops: entry `d` belongs to the adjoint of the hop opposite to `d`.
    adjoint_steps: [Arc<Field<T>>; 8],
    size: usize,
    colours: usize,
}

impl<T: Real> Links<T> {
    /// The links of a gauge field. Collective.
    pub fn from_gauge(gauge: &GaugeField) -> Self {
        Self::with_adjoint_pairs(Direction::ALL.map(|step| gauge.step(step).cast()), 3, 3)
    }

    /// No gauge field, for coarse fields without colour: a hop is a plain shift, and a feature has
    /// four components.
    pub fn trivial(lattice: &Lattice) -> Self {
        let one = Field::from_fn(lattice, 1, |_, value| value[0] = 1.0.into());
        Self::with_adjoint_pairs(Direction::ALL.map(|_| one.clone()), 1, 1)
    }

    /// The plain coarse links: the product of fine links between neighbouring reference sites
    /// (Eq. 13). Collective.
    pub fn plain(gauge: &GaugeField, blocks: &Blocks) -> Result<Self, Error> {
        gauge.links(Axis::X).check(blocks.fine(), Sites::All, 9)?;
        Self::from_forward(&Axis::ALL.map(|axis| {
            let path = Path::straight(Direction::forward(axis), blocks.size()[axis]);
            blocks.pick(&gauge.path_product(&path)).cast()
        }))
    }

    /// Links `U_mu(x)` whose backward hops use `U_mu(x - mu)^dagger`. Collective.
    pub fn from_forward(forward: &[Field<T>; 4]) -> Result<Self, Error> {
        let size = common_size(forward)?;
        let steps = try_each(|step| match step.is_forward() {
            true => Ok(forward[step.axis()].clone()),
            false => Ok(matrix::adjoint(&forward[step.axis()].shifted(step))?),
        })?;
        Ok(Self::with_adjoint_pairs(steps, size, 3))
    }

    /// Independent links for all eight directions. Collective.
    pub fn from_steps(steps: [Field<T>; 8]) -> Result<Self, Error> {
        let size = common_size(&steps)?;
        let adjoints =
            try_each(|step| Ok(matrix::adjoint(&steps[step.opposite()].shifted(step))?))?;
        let (steps, adjoint_steps) = (steps.map(Arc::new), adjoints.map(Arc::new));
        Ok(Self { steps, adjoint_steps, size, colours: 3 })
    }

    /// The nearest links in SU(3): the spin trace of each forward one, times `sign`, is projected by the
    /// [largest trace](Projection::Trace). Collective.
    pub fn projected(&self, sign: f64) -> Result<Self, Error> {
        let (lattice, size) = (self.lattice(), self.size);
        if self.colours != 3 {
            return Err(Error::LinkSize(size));
        }
        Self::from_forward(&Axis::ALL.map(|axis| {
            let links = self.steps[Direction::forward(axis)].cast::<f64>();
            let projected = Field::from_tiles(lattice, Sites::All, 9, |tile, out| {
                let (link, mut trace) = (links.tile(tile), tile::ZERO);
                for_lanes!(lattice.isa(), |at: f64| for i in 0..3 * size {
                    let (first, row, column) = (i / 9 * 3, i % 9 / 3, i % 3);
                    let entry = at.load(&link[(first + row) * size + first + column]);
                    at.add_to(&mut trace[i % 9], entry * at.splat_real(sign));
                });
                Projection::Trace.project(lattice.isa(), &mut trace, out);
            });
            projected.cast()
        }))
    }

    /// Links whose opposite hops are adjoint to each other.
    fn with_adjoint_pairs(steps: [Field<T>; 8], size: usize, colours: usize) -> Self {
        let steps = steps.map(Arc::new);
        Self { adjoint_steps: steps.clone(), steps, size, colours }
    }

    /// The lattice.
    pub fn lattice(&self) -> &Lattice {
        self.steps[0].lattice()
    }

    /// The matrices for `direction`, row by row.
    pub fn step(&self, direction: Direction) -> &Field<T> {
        &self.steps[direction]
    }

    /// `x -> step(direction)(x) field(x + direction)`. The paper writes a forward hop as `H_{-mu}`.
    /// Collective.
    pub fn hop(&self, direction: Direction, field: &Field<T>) -> Result<Field<T>, linear::Error> {
        field.columns(self.lattice(), Sites::All, self.size)?;
        let mut out = field.scratch_like();
        self.carry(&self.steps[direction], direction, field, &mut out, Store::Overwrite);
        Ok(out)
    }

    /// The adjoint of [`hop`](Self::hop), on a field of the right shape.
    pub fn hop_back(&self, step: Direction, x: &Field<T>, out: &mut Field<T>, store: Store) {
        self.carry(self.step_back(step), step.opposite(), x, out, store);
    }

    /// The matrices of that adjoint, which carry a value from the opposite direction.
    pub fn step_back(&self, step: Direction) -> &Field<T> {
        &self.adjoint_steps[step.opposite()]
    }

    fn carry(
        &self,
        link: &Field<T>,
        step: Direction,
        x: &Field<T>,
        out: &mut Field<T>,
        how: Store,
    ) {
        let (isa, halo) = (x.lattice().isa(), x.halo(&[step]));
        out.for_each_tile(|tile, out| {
            matrix::multiply(isa, self.size, link.tile(tile), halo.tile(step, tile), out, how);
        });
    }

    /// The number of rows of a link.
    pub fn size(&self) -> usize {
        self.size
    }

    /// The components of a feature that share one spin.
    pub fn colours(&self) -> usize {
        self.colours
    }
}

fn common_size<T: Real>(links: &[Field<T>]) -> Result<usize, Error> {
    let size = matrix::size_of(&links[0])?;
    links.iter().try_for_each(|link| link.check(links[0].lattice(), Sites::All, size * size))?;
    let SiteLayout { colours, width, .. } = SiteLayout::SPINOR;
    if size == colours || size == width { Ok(size) } else { Err(Error::LinkSize(size)) }
}

fn try_each<V>(make: impl FnMut(Direction) -> Result<V, Error>) -> Result<[V; 8], Error> {
    let values: Vec<_> = Direction::ALL.into_iter().map(make).collect::<Result<_, _>>()?;
    Ok(values.try_into().ok().expect("there are eight directions"))
}
