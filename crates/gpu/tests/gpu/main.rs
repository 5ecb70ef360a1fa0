//! The card against the CPU. It is emulated, unless `EQUIGRID_TEST_DEVICE` names a real one.

mod algebra;
mod coarsening;
mod compiled;
mod driver;
mod operator;
mod refusals;
mod solves;

use std::sync::Arc;

use equigrid_checked::Problem;
use equigrid_dirac::{Action, WilsonClover};
use equigrid_gauge::{GaugeField, HeatBath};
use equigrid_gpu::{Array, Card, Device, Gpu, Operator, Watch};
use equigrid_lattice::{Coordinates, Field, Lattice, Real, Seed, Space, index_of};

const DEVICE: &str = "EQUIGRID_TEST_DEVICE";

fn emulated(watch: Watch) -> Card {
    Card::emulated(4 << 30, watch)
}

fn card(watch: Watch) -> Card {
    match std::env::var(DEVICE) {
        Ok(name) => {
            let opened = name.parse::<Device>().and_then(Device::open);
            opened.unwrap_or_else(|error| panic!("{error}")).expect("a card")
        }
        Err(_) => emulated(watch),
    }
}

fn up<T: Real>(card: &Card, field: &Field<T>) -> Array {
    Gpu::upload(card, field.clone())
}

fn down<T: Real>(card: &Card, array: Array) -> Field<T> {
    let field = Gpu::download(array);
    card.check().unwrap();
    field
}

/// The heat bath needs even extents, so an odd one is cut from a longer field.
fn quenched(dims: Coordinates) -> GaugeField {
    let even = Lattice::new(dims.map(|extent| extent + extent % 2)).unwrap();
    let mut chain = HeatBath::new(GaugeField::unit(&even), 6.0, 1, Seed::new(1)).unwrap();
    chain.advance(20);
    let (lattice, links) = (Lattice::new(dims).unwrap(), chain.field().to_vec());
    let kept = lattice.local_sites().flat_map(|x| &links[36 * index_of(x, even.dims())..][..36]);
    GaugeField::from_slice(&lattice, &Vec::from_iter(kept.copied())).unwrap()
}

/// On the host and on the card.
fn problems(card: &Card, gauge: &GaugeField, action: Action) -> [Problem; 2] {
    let (dirac, links) = WilsonClover::<f64>::with_links(gauge, action).unwrap();
    let host = Problem::new(links, dirac.clone(), dirac.cast()).unwrap();
    [host.clone(), host.with_offload(Some(Arc::new(Operator::new(card, dirac.terms()).unwrap())))]
}
