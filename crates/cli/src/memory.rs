//! Whether a command fits the machine, asked before anything large is allocated.

use equigrid_io::limits::{available_to_each, resident_memory};
use equigrid_lattice::{Axis, Coordinates};
pub(crate) use equigrid_system::Need;
use equigrid_system::size;

use crate::failure::Failure;
use crate::job::Job;

/// The variable that states the GB of each process, in place of what the system says.
const OVERRIDE: &str = "EQUIGRID_MEMORY";

/// Succeeds if every rank has room for `need` beyond what it holds. Collective.
pub(crate) fn check(
    job: &Job,
    dims: Coordinates,
    split: Coordinates,
    need: Need,
) -> Result<(), Failure> {
    let local = Axis::ALL.map(|axis| dims[axis].div_ceil(split[axis]));
    let (needed, available) = (need.on(local), available(job)?);
    let mut short = [f64::from(needed > available)];
    job.ranks().inspect(|ranks| ranks.sum(&mut short));
    if short[0] == 0.0 {
        return Ok(());
    }
    let each = if job.size() > 1 { " on each rank" } else { "" };
    let found = match needed > available {
        true => format!("{:.2} GB are available", available / 1e9),
        false => format!("{} ranks have less", short[0]),
    };
    Err(Failure::failed(format!(
        "not enough memory for a {} lattice: about {:.2} GB are needed{each}, and {found} \
         ({OVERRIDE}=unlimited goes ahead anyway)",
        size(dims),
        needed / 1e9,
    )))
}

/// The bytes that this process can still take.
fn available(job: &Job) -> Result<f64, Failure> {
    // Sizes beyond any machine are always refused.
    const MOST: f64 = (1_u64 << 46) as f64;
    let stated = std::env::var(OVERRIDE).unwrap_or_default().trim().to_lowercase();
    match stated.as_str() {
        "" => Ok(available_to_each(job.ranks_on_node() as u64).map_or(MOST, |bytes| bytes as f64)),
        "unlimited" => Ok(MOST),
        text => match text.trim_end_matches("gb").trim().parse::<f64>() {
            Ok(gb) if gb > 0.0 => {
                Ok((1e9 * gb - resident_memory().unwrap_or(0) as f64).clamp(0.0, MOST))
            }
            _ => Err(Failure::usage(format!(
                "{OVERRIDE} is `{text}`, but must be a number of GB or `unlimited`"
            ))),
        },
    }
}
