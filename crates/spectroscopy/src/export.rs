//! Results in the `json.gz` format of pyerrors, version 1.1.

use std::io::Write;

use equigrid_error::Error;
use equigrid_io::{Kind, Output, write_atomically};
use equigrid_model_files::VERSION;
use equigrid_statistics::Observable;
use flate2::{Compression, GzBuilder};
use serde_json::{Value, json};
use xxhash_rust::xxh3::xxh3_64;

use crate::ensemble::Ensemble;
use crate::estimate::Estimate;
use crate::scale::Scale;
use crate::spectrum::{Quarks, Spectrum};

/// The shortest chain that pyerrors takes.
const FEWEST_FIELDS: usize = 5;

/// Observables with their fluctuations, each tagged with its name. A systematic error is a covariance
/// under that name.
#[derive(Clone, Debug)]
pub struct Export {
    chain: String,
    fields: usize,
    entries: Vec<Value>,
}

impl Export {
    /// pyerrors takes chains of one name to be the same. So theirs comes from the `digests` of the fields.
    fn new(digests: &[u64]) -> Self {
        let bytes = Vec::from_iter(digests.iter().flat_map(|digest| digest.to_le_bytes()));
        Self {
            chain: format!("chain_{:016x}", xxh3_64(&bytes)),
            fields: digests.len(),
            entries: Vec::new(),
        }
    }

    /// The results that the `spectrum` of `ensemble` has, and then its folded correlators.
    pub fn of_spectrum(ensemble: &Ensemble, spectrum: &Spectrum) -> Self {
        let mut export = Self::new(&ensemble.digests);
        for row in spectrum.summary.iter().chain(&spectrum.mixed) {
            let quarks = row.quarks.name();
            let residual = row.residual_mass.as_ref().map(|own| ("residual_mass", own));
            for (name, estimate) in row.estimates().into_iter().chain(residual) {
                export.add(&format!("{name} mass={quarks}"), estimate);
            }
            for moving in &row.moving {
                let [x, y, z] = moving.momentum;
                for (name, estimate) in moving.estimates() {
                    export.add(&format!("{name} mass={quarks} momentum={x},{y},{z}"), estimate);
                }
            }
        }
        export.add("critical_kappa", &spectrum.critical_kappa);
        let (pairs, momenta) = (ensemble.plan.pairs(), ensemble.plan.all_momenta());
        for key in ensemble.keys() {
            let (name, quarks) =
                (key.channel.name(), Quarks::of(pairs[key.pair], &ensemble.plan.action).name());
            let sink = format!("{:?}", key.sink).to_lowercase();
            let tag = format!(
                "{name} correlator mass={quarks} momentum={} sink={sink}",
                momenta[key.momentum]
            );
            let correlator = ensemble.correlator(key);
            if !correlator.is_empty() {
                let layout = format!("{}, 1", correlator.len());
                export.entries.push(export.entry(
                    ("Corr", &layout),
                    json!({"tag": [tag]}),
                    &correlator,
                ));
            }
        }
        export
    }

    /// `t0`, `w0` and the charge.
    pub fn of_scale(scale: &Scale) -> Self {
        let mut export = Self::new(&scale.digests);
        for (name, estimate) in [("t0", &scale.t0), ("w0", &scale.w0), ("charge", &scale.charge)] {
            export.add(name, estimate);
        }
        export
    }

    fn add(&mut self, name: &str, estimate: &Estimate) {
        let Some(observable) = &estimate.observable else { return };
        let mut entry = self.entry(("Obs", "1"), json!([name]), std::slice::from_ref(observable));
        if let Some(error) = estimate.systematic.filter(|&error| error > 0.0) {
            // Another plan has other errors, so it needs another name.
            let id = format!("fit of {name} on {}: {error:e}", self.chain);
            entry["cdata"] =
                json!([{"id": id, "layout": "1, 1", "cov": [error * error], "grad": [[1.0]]}]);
        }
        self.entries.push(entry);
    }

    fn entry(&self, (kind, layout): (&str, &str), tag: Value, all: &[Observable]) -> Value {
        let row = |field: usize| {
            Vec::from_iter(
                [json!(field + 1)]
                    .into_iter()
                    .chain(all.iter().map(|own| json!(own.deltas()[field]))),
            )
        };
        let replica =
            json!({"name": self.chain, "deltas": Vec::from_iter((0..self.fields).map(row))});
        json!({
            "type": kind,
            "layout": layout,
            "tag": tag,
            "value": Vec::from_iter(all.iter().map(Observable::value)),
            "data": [{"id": self.chain, "replica": [replica]}],
        })
    }

    /// Succeeds if pyerrors could read the results of so many `fields` from a file of this `name`.
    pub fn check(name: &std::path::Path, fields: usize) -> Result<(), Error> {
        Err(Error::Spectroscopy(if !name.to_string_lossy().ends_with(".json.gz") {
            format!("{}: pyerrors reads only names that end in .json.gz", name.display())
        } else if fields < FEWEST_FIELDS {
            format!(
                "an export needs {FEWEST_FIELDS} fields for pyerrors to read it, and has {fields}"
            )
        } else {
            return Ok(());
        }))
    }

    /// Writes it to `output`, with the `settings` of the run as its description.
    pub fn write(&self, output: impl Into<Output>, settings: &Value) -> Result<(), Error> {
        let output = output.into();
        Self::check(output.path(), self.fields)?;
        let program = format!("equigrid {VERSION}");
        let text = json!({"program": program, "version": "1.1", "description": settings, "obsdata": self.entries});
        let mut packer = GzBuilder::new()
            .comment(Kind::EXPORT_COMMENT)
            .write(Vec::new(), Compression::default());
        let bytes = packer.write_all(text.to_string().as_bytes()).and_then(|()| packer.finish());
        Ok(write_atomically(
            output,
            bytes.map_err(|error| Error::Spectroscopy(error.to_string()))?,
        )?)
    }
}
