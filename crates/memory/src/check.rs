//! Setting a need against what there is.

use equigrid_lattice::{Axis, Communicator, Coordinates, Lattice, size_text};

use crate::{Need, machine};

/// The variable that states the GB of each process, in place of what the system says.
const STATED: &str = "EQUIGRID_MEMORY";

/// Sizes beyond any machine are always refused.
const MOST: f64 = (1_u64 << 46) as f64;

/// Asking the system takes longer than a solve that needs less than this.
const NOT_WORTH_ASKING: f64 = 4e6;

/// Why there is no room.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error(
        "not enough memory for a {} lattice: about {:.2} GB are needed{} ({STATED}=unlimited goes \
         ahead anyway)",
        size_text(*dims), needed / 1e9, found
    )]
    Short { dims: Coordinates, needed: f64, found: String },
    #[error("{STATED} is `{0}`, but must be a number of GB or `unlimited`")]
    Stated(String),
}

impl Need {
    /// Succeeds if each of the `ranks` of a lattice of `dims`, cut by `split`, has this much room beyond
    /// what it holds. Collective.
    pub fn check(
        self,
        dims: Coordinates,
        split: Coordinates,
        ranks: Option<&dyn Communicator>,
    ) -> Result<(), Error> {
        let local = Axis::ALL.map(|axis| dims[axis].div_ceil(split[axis]));
        check(self.on(local), dims, ranks)
    }

    /// The same on a `lattice` that exists, and has storage to spare. Collective.
    pub fn check_on(self, lattice: &Lattice) -> Result<(), Error> {
        let needed = self.on(lattice.local_dims()) - lattice.spare_bytes() as f64;
        check(needed, lattice.dims(), lattice.communicator().map(|ranks| &**ranks))
    }
}

fn check(needed: f64, dims: Coordinates, ranks: Option<&dyn Communicator>) -> Result<(), Error> {
    let stated = std::env::var(STATED).unwrap_or_default().trim().to_lowercase();
    let room = match (stated.as_str(), stated.trim_end_matches("gb").trim().parse::<f64>()) {
        ("", _) if needed > NOT_WORTH_ASKING => {
            let processes = ranks.map_or(1, Communicator::ranks_on_node);
            Ok(machine::available(processes as u64).map_or(MOST, |bytes| bytes as f64))
        }
        ("" | "unlimited", _) => Ok(MOST),
        (_, Ok(gb)) if gb > 0.0 => {
            Ok((1e9 * gb - machine::resident().unwrap_or(0) as f64).clamp(0.0, MOST))
        }
        _ => Err(Error::Stated(stated)),
    };
    let is_short = !room.as_ref().is_ok_and(|&room| needed <= room);
    let short = ranks.map_or(is_short.into(), |ranks| ranks.count(is_short));
    let (room, each) = (room?, if ranks.is_some() { " on each rank" } else { "" });
    let found = match is_short {
        true => format!("{each}, and {:.2} GB are available", room / 1e9),
        false => format!("{each}, and {short} ranks have less"),
    };
    if short == 0 { Ok(()) } else { Err(Error::Short { dims, needed, found }) }
}
