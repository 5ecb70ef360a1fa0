//! The search for a field like the paper's: `Q = 1`, and a real mode at the edge of the spectrum.

use std::fs;
use std::path::Path;

use equigrid::gauge::{GaugeField, HeatBath, Stream};
use equigrid::io::{Format, ReadOptions, TensorFile, Tensors, read_gauge, write_gauge};
use equigrid::lattice::{Axis, Coordinates, Field, Lattice, Seed};
use equigrid_studies::charge::ChargeSearch;
use tracing::info;

use crate::{Result, spectrum};

const CHAIN_FORMAT: &str = "equigrid-chain";
const OVER_RELAXATIONS: usize = 4;
const THERMALISATION: u64 = 100;
/// Sweeps between two candidates.
const STRIDE: u64 = 10;
/// Candidates between two saves of the chain.
const CANDIDATES: u64 = 5;
/// More sweeps after a look at the spectrum, which costs too much to spend on a similar field.
const LONG_STRIDE: u64 = 30;

/// Quenched fields, and how their charge is measured.
pub(crate) struct Ensemble {
    pub(crate) dims: Coordinates,
    pub(crate) beta: f64,
    pub(crate) flow_time: f64,
}

pub(crate) fn read(path: &Path) -> Result<GaugeField> {
    Ok(read_gauge(path, &ReadOptions::default())?.field)
}

pub(crate) fn size(dims: Coordinates) -> String {
    dims.map(|extent| extent.to_string()).join("x")
}

impl Ensemble {
    /// The search for `|Q| = 1`.
    fn search(&self) -> ChargeSearch {
        let mut search = ChargeSearch::new(1);
        (search.either_sign, search.separation) = (true, STRIDE);
        (search.screen, search.flow) = ((0.12, 0.35), (self.flow_time, 0.15));
        search
    }

    /// The five-loop charge after the flow.
    pub(crate) fn charge(&self, gauge: &GaugeField) -> Result<f64> {
        Ok(self.search().measure(gauge)?)
    }

    /// The first fitting field of the chain of `seed`. It stays in `out`, and until then the chain does.
    pub(crate) fn find(&self, seed: u64, out: &Path) -> Result<GaugeField> {
        let name = format!("field-{}-beta{}-seed{seed}", size(self.dims), self.beta);
        let [found, state] = ["nersc", "chain"].map(|ending| out.join(format!("{name}.{ending}")));
        if !found.exists() {
            info!("searching for a field with Q = 1 and a real mode at the edge");
            let mut chain = self.chain(Seed::new(seed).named("chain"), &state)?;
            let field = loop {
                chain.advance(if chain.sweeps() == 0 { THERMALISATION } else { STRIDE });
                info!("sweep {}", chain.sweeps());
                if let Some(charge) = self.search().run(&mut chain, CANDIDATES)? {
                    info!("sweep {}: Q = {charge:.2}", chain.sweeps());
                    if has_real_edge(chain.field())? {
                        break oriented(chain.field(), charge)?;
                    }
                    chain.advance(LONG_STRIDE);
                }
                save(&chain, &state)?;
            };
            write_gauge(&found, &field, Format::Nersc)?;
        }
        if state.exists() {
            fs::remove_file(state)?;
        }
        info!("the field is {}", found.display());
        read(&found)
    }

    fn chain(&self, seed: Seed, state: &Path) -> Result<HeatBath> {
        let lattice = Lattice::new(self.dims)?;
        let (start, sweeps) = if state.exists() {
            let file = TensorFile::open(state, CHAIN_FORMAT)?;
            let [x, y, z, t] = Axis::ALL.map(|axis| file.read(&format!("{axis:?}"), &lattice));
            let sweeps = file.metadata().get("sweeps").ok_or("the saved chain has no length")?;
            (GaugeField::new([x?, y?, z?, t?])?, sweeps.parse()?)
        } else {
            (GaugeField::random(&lattice, seed.named("start")), 0)
        };
        // The seed has no other chain, and a saved field is not the start.
        let chain = HeatBath::new(start, self.beta, OVER_RELAXATIONS, seed)?;
        Ok(chain.on_stream(Stream::PLAIN).resumed_at(sweeps))
    }
}

fn has_real_edge(gauge: &GaugeField) -> Result<bool> {
    let edge = spectrum::rough_edge(gauge)?;
    info!("the edge of its spectrum is near {edge:.3}");
    Ok(edge.im.abs() < 5e-3 && spectrum::is_real(spectrum::lowest(gauge, 1)?[0]))
}

/// `gauge` or its mirror image, whichever has a positive charge.
fn oriented(gauge: &GaugeField, charge: f64) -> Result<GaugeField> {
    if charge > 0.0 {
        return Ok(gauge.clone());
    }
    info!("swapping the axes x and y, which turns Q = -1 into Q = 1 and keeps the spectrum");
    mirrored(gauge)
}

fn save(chain: &HeatBath, path: &Path) -> Result<()> {
    let mut file = Tensors::new(CHAIN_FORMAT);
    file.set("sweeps", chain.sweeps().to_string());
    for axis in Axis::ALL {
        file.add(format!("{axis:?}"), chain.field().links(axis));
    }
    Ok(file.write(path, chain.field().lattice())?)
}

/// `gauge` with the axes x and y swapped. Their extents must be equal.
fn mirrored(gauge: &GaugeField) -> Result<GaugeField> {
    let links = [Axis::Y, Axis::X, Axis::Z, Axis::T].map(|axis| {
        Field::from_fn(gauge.lattice(), 9, |[x, y, z, t], link| {
            let entries = gauge.links(axis).site([y, x, z, t]).into_iter().flatten();
            link.iter_mut().zip(entries).for_each(|(to, from)| *to = from);
        })
    });
    Ok(GaugeField::new(links)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    const TINY: Ensemble = Ensemble { dims: [4; 4], beta: 5.5, flow_time: 1.0 };

    #[test]
    fn the_mirror_image_has_the_opposite_charge() {
        let gauge = GaugeField::random(&Lattice::new(TINY.dims).unwrap(), Seed::new(1));
        let [charge, opposite] =
            [&gauge, &mirrored(&gauge).unwrap()].map(|g| TINY.charge(g).unwrap());
        assert!(charge.abs() > 1e-3 && (charge + opposite).abs() < 1e-10);
    }

    #[test]
    fn a_saved_chain_goes_on_as_it_would_have() {
        let folder = tempfile::tempdir().unwrap();
        let state = folder.path().join("chain");
        let mut chain = TINY.chain(Seed::new(1), &state).unwrap();
        chain.advance(2);
        save(&chain, &state).unwrap();
        let mut resumed = TINY.chain(Seed::new(1), &state).unwrap();
        chain.advance(1);
        resumed.advance(1);
        assert_eq!(resumed.field().to_vec(), chain.field().to_vec());
    }
}
