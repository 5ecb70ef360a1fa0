//! Layers as plain functions of their weights, for PyTorch.
//!
//! Each call takes a batch of fields, which share the weights.

use equigrid_autodiff::{Parameters, Write};
use equigrid_dirac::SPINOR;
use equigrid_gauge::{Path, Projection};
use equigrid_lattice::{Axis, Blocks, Coordinates, Direction, Field, Lattice, Real, Sites};
use equigrid_layers::{
    self as layers, Bilinear, Chirality, CoarseOperator, Convolution, Couples, Links, Pooling,
    Prescription, Shape,
};
use equigrid_linear::C64;
use equigrid_multigrid as multigrid;
use equigrid_multigrid::recipe::CoarseLinks;
use pyo3::prelude::*;

use crate::arrays::{Input, Output, Slots, Values};
use crate::call::run;
use crate::dirac::Dirac;
use crate::failure::{Failure, Result, choose, invalid, parse};
use crate::gauge::Gauge;
use crate::machine::check_memory;

/// The entries of a weight.
pub(crate) const SPIN_MATRIX: usize = 16;

const PRESCRIPTIONS: [(&str, Prescription); 4] = [
    ("ascending", Prescription::Ascending),
    ("descending", Prescription::Descending),
    ("ascending-stairs", Prescription::AscendingStairs),
    ("descending-stairs", Prescription::DescendingStairs),
];

/// The fields that a layer takes or gives.
struct Space {
    lattice: Lattice,
    features: usize,
}

impl Space {
    fn len(&self) -> usize {
        self.features * SPINOR * self.lattice.volume()
    }

    fn field<T: Real>(&self, batch: Values, index: usize, name: &str) -> Result<Field<T>> {
        tracing::trace!(index, "layer");
        batch.part(index, self.len()).field(name, &self.lattice, SPINOR)
    }
}

/// A layer in one precision.
struct Precise<T: Real> {
    layer: Box<dyn Bilinear<T> + Send + Sync>,
    input: Space,
    output: Space,
    /// The lattice of the weights.
    home: Lattice,
    /// The weights of a new layer, which are the same on all sites.
    initial: Vec<C64>,
}

/// A layer in either precision.
trait Map: Send + Sync {
    fn initial(&self) -> &[C64];
    fn apply(&self, weights: Values, x: Values, adjoint: bool, out: Slots) -> Result<()>;
    fn weight_gradient(&self, x: Values, y: Values, out: Slots) -> Result<()>;
}

impl<T: Real> Map for Precise<T> {
    fn initial(&self) -> &[C64] {
        &self.initial
    }

    fn apply(&self, weights: Values, x: Values, adjoint: bool, mut out: Slots) -> Result<()> {
        let weights = weights.field("the weights", &self.home, SPIN_MATRIX)?;
        let from = if adjoint { &self.output } else { &self.input };
        (0..x.len() / from.len()).try_for_each(|index| {
            let x = from.field(x, index, "the input of a layer, or in a gradient")?;
            let image = match adjoint {
                false => self.layer.image(&weights, &x)?,
                true => self.layer.adjoint_image(&weights, &x)?,
            };
            out.put(index, &image, SPINOR)
        })
    }

    fn weight_gradient(&self, x: Values, y: Values, mut out: Slots) -> Result<()> {
        let mut gradient = Field::scratch(&self.home, Sites::All, self.initial.len());
        for index in 0..x.len() / self.input.len() {
            let x = self.input.field(x, index, "a gradient")?;
            let y = self.output.field(y, index, "a gradient")?;
            let write = if index == 0 { Write::Overwrite } else { Write::Add };
            self.layer.weight_gradient(&x, &y, &mut gradient, write)?;
        }
        out.put(0, &gradient, SPIN_MATRIX)
    }
}

fn refused(error: layers::Error) -> Failure {
    multigrid::Error::from(error).into()
}

fn first_site<T: Real>(weights: &Field<T>) -> Vec<C64> {
    weights.site([0; 4]).into_iter().flatten().collect()
}

fn convolution<T: Real>(
    forward: &[Field<f64>; 4],
    shape: Shape,
    features: [usize; 2],
    local: bool,
) -> Result<Layer> {
    let (lattice, mut weights) = (forward[0].lattice(), Parameters::new());
    let links = Links::from_forward(&forward.each_ref().map(Field::cast))?;
    let shape = shape.features(features[0], features[1]);
    let layer = Convolution::<T>::ptc(&mut weights, "", &links, &shape).map_err(refused)?;
    let shared = weights.get(layer.weights());
    let home = if local { lattice } else { shared.lattice() }.clone();
    let [input, output] = features.map(|features| Space { lattice: lattice.clone(), features });
    Ok(Layer(
        Box::new(Precise {
            initial: first_site(shared),
            layer: Box::new(layer),
            input,
            output,
            home,
        }),
        None,
    ))
}

fn pooling<T: Real>(couples: &Couples, features: usize) -> Result<Layer> {
    let (blocks, mut weights) = (couples.blocks(), Parameters::new());
    let layer = Pooling::<T>::new(&mut weights, "", couples, features, Chirality::Mixed)
        .map_err(refused)?;
    Ok(Layer(
        Box::new(Precise {
            initial: first_site(weights.get(layer.weights())),
            layer: Box::new(layer),
            input: Space { lattice: blocks.fine().clone(), features: 1 },
            output: Space { lattice: blocks.coarse().clone(), features },
            home: blocks.fine().clone(),
        }),
        Some(couples.clone()),
    ))
}

/// A pooling has its couples too.
#[pyclass(frozen, module = "equigrid._native")]
pub(crate) struct Layer(Box<dyn Map>, Option<Couples>);

#[pymethods]
impl Layer {
    /// A step of a path is its place in [`Direction::ALL`]. `features` holds inputs and outputs. The
    /// `links` are on colour, or on spin and colour.
    #[staticmethod]
    fn convolution(
        py: Python<'_>,
        links: (Coordinates, Input<'_>),
        paths: Vec<Vec<usize>>,
        features: [usize; 2],
        local: bool,
        double: bool,
    ) -> Result<Self> {
        let (dims, links) = (links.0, links.1.values()?);
        run(py, || {
            let (lattice, each) = (Lattice::new(dims)?, links.len() / 4);
            let [x, y, z, t] = [0, 1, 2, 3].map(|axis| {
                links.part(axis, each).field("the links", &lattice, each / lattice.volume())
            });
            let matrices = features.iter().fold(paths.len() as f64, |count, &n| count * n as f64);
            let home = if local { dims } else { [1; 4] };
            check_memory(home, matrices * SPIN_MATRIX as f64)?;
            let path =
                |steps: &Vec<usize>| Path::new(steps.iter().map(|&step| Direction::ALL[step]));
            let build = if double { convolution::<f64> } else { convolution::<f32> };
            build(&[x?, y?, z?, t?], Shape::new(paths.iter().map(path)), features, local)
        })
    }

    /// A set is a prescription and a smearing. Without `sets`, it has the paper's nine.
    #[staticmethod]
    fn pooling(
        py: Python<'_>,
        gauge: &Gauge,
        block: Coordinates,
        reference: Coordinates,
        sets: Option<Vec<(String, Option<String>)>>,
        features: usize,
        double: bool,
    ) -> Result<Self> {
        run(py, || {
            let blocks = Blocks::new(gauge.0.lattice(), block, reference)?;
            let mut smeared = Vec::new();
            for (name, smearing) in sets.iter().flatten() {
                let links = match smearing {
                    Some(text) => gauge.0.smeared(parse("sets", text)?, Projection::Trace)?,
                    None => gauge.0.clone(),
                };
                smeared.push((choose("sets", name, &PRESCRIPTIONS)?, links));
            }
            let named = Vec::from_iter(smeared.iter().map(|(rule, links)| (*rule, links)));
            let couples = match sets {
                Some(_) => Couples::new(&blocks, &named),
                None => Couples::paper(&gauge.0, &blocks),
            };
            check_memory(
                blocks.fine().dims(),
                features as f64 * (named.len().max(9) * SPIN_MATRIX) as f64,
            )?;
            let build = if double { pooling::<f64> } else { pooling::<f32> };
            build(&couples.map_err(refused)?, features)
        })
    }

    /// The forward links of this `kind`, from the Galerkin operator of a pooling with these `weights`.
    fn galerkin_links(
        &self,
        py: Python<'_>,
        weights: Input<'_>,
        dirac: &Dirac,
        kind: &str,
        mut out: Output<'_>,
    ) -> Result<()> {
        let couples = self.1.as_ref().ok_or_else(|| invalid("only a pooling has coarse links"))?;
        let kinds = [
            ("galerkin", CoarseLinks::Galerkin),
            ("summed", CoarseLinks::Summed),
            ("projected", CoarseLinks::Projected),
        ];
        let (kind, weights, mut slots) =
            (choose("kind", kind, &kinds)?, weights.values()?, out.slots()?);
        dirac.0.action().refuse_walls("Galerkin links")?;
        run(py, || {
            let weights = weights.field("the weights", couples.blocks().fine(), SPIN_MATRIX)?;
            let transfer = couples.fuse(&weights, Chirality::Mixed).map_err(refused)?;
            let galerkin = CoarseOperator::new(&transfer, dirac.0.double())?;
            let links = match kind {
                CoarseLinks::Summed => galerkin.summed_links()?,
                CoarseLinks::Projected => galerkin.projected_links()?,
                _ => galerkin.links()?,
            };
            Axis::ALL.into_iter().try_for_each(|axis| {
                slots.put(axis as usize, links.step(Direction::forward(axis)), links.size().pow(2))
            })
        })
    }

    fn initial(&self) -> Vec<C64> {
        self.0.initial().to_vec()
    }

    fn apply(
        &self,
        py: Python<'_>,
        weights: Input<'_>,
        x: Input<'_>,
        adjoint: bool,
        mut out: Output<'_>,
    ) -> Result<()> {
        let (weights, x, slots) = (weights.values()?, x.values()?, out.slots()?);
        run(py, || self.0.apply(weights, x, adjoint, slots))
    }

    /// The gradient of `Re <y, layer(x)>`, summed over the batch.
    fn weight_gradient(
        &self,
        py: Python<'_>,
        x: Input<'_>,
        y: Input<'_>,
        mut out: Output<'_>,
    ) -> Result<()> {
        let (x, y, slots) = (x.values()?, y.values()?, out.slots()?);
        run(py, || self.0.weight_gradient(x, y, slots))
    }
}
