//! The file from which a chain goes on: its links, its progress and its settings, replaced as one.

use std::path::Path;

use equigrid_gauge::{Axis, GaugeField};
use equigrid_hmc::{Chain, Progress};
use equigrid_io::{Output, TensorFile, Tensors};
use equigrid_memory::Need;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};

use crate::context::Context;
use crate::failure::Failure;

const FORMAT: &str = "equigrid-hmc";

pub(super) struct Checkpoint {
    file: TensorFile,
    pub(super) record: Map<String, Value>,
    pub(super) progress: Progress,
}

fn links_along(axis: Axis) -> String {
    format!("links.{axis}")
}

impl Checkpoint {
    pub(super) fn open(path: &Path) -> Result<Self, Failure> {
        let file = TensorFile::open(path, FORMAT)?;
        Ok(Self { record: entry(&file, "settings")?, progress: entry(&file, "progress")?, file })
    }

    pub(super) fn field(&self, context: &Context, need: Need) -> Result<GaugeField, Failure> {
        let path = self.file.path();
        let first = self.file.tensor(&links_along(Axis::X));
        let dims =
            first.ok_or_else(|| Failure::failed(format!("{} has no links", path.display())))?.dims;
        let lattice = context.lattice(dims, need)?;
        let file = TensorFile::open_on(path, FORMAT, &lattice)?;
        let [x, y, z, t] = Axis::ALL.map(|axis| file.read(&links_along(axis), &lattice));
        Ok(GaugeField::new([x?, y?, z?, t?])?)
    }

    pub(super) fn write(
        output: Output,
        chain: &Chain,
        record: &Map<String, Value>,
    ) -> Result<(), Failure> {
        let (mut tensors, field) = (Tensors::new(FORMAT), chain.field());
        tensors
            .set("settings", json!(record).to_string())
            .set("progress", json!(chain.progress()).to_string());
        Axis::ALL
            .into_iter()
            .for_each(|axis| _ = tensors.add(links_along(axis), field.links(axis)));
        Ok(tensors.write(output, field.lattice())?)
    }
}

fn entry<T: DeserializeOwned>(file: &TensorFile, key: &str) -> Result<T, Failure> {
    let text = file.metadata().get(key).map_or("", String::as_str);
    serde_json::from_str(text)
        .map_err(|error| Failure::failed(format!("{}: `{key}`: {error}", file.path().display())))
}
