//! Checks on an output, made before the work that fills it.

use std::path::Path;

use equigrid_io::{Format, Kind, Output};

use crate::failure::Failure;
use crate::job::Job;

/// Claims `output` for a file of `kind`, unless that would replace one of `inputs`. Collective.
pub(crate) fn claim<'a>(
    job: &Job,
    (output, kind): (&Path, Kind),
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<Output, Failure> {
    let claim = || {
        let existing = output.canonicalize().ok();
        if existing.is_some()
            && inputs.into_iter().any(|input| input.canonicalize().ok() == existing)
        {
            let why = format!("the output {} is also an input: name another", output.display());
            return Err(Failure::usage(why));
        }
        Output::from(output)
            .claim(kind)
            .map_err(|error| Failure::failed(format!("cannot write {error}")))
    };
    Ok(job.on_leader(claim)?.unwrap_or_else(|| output.into()))
}

/// Extensions that promise a format. Any other, such as a field's number, promises nothing.
const EXTENSIONS: &str = "npy npz lime ildg scidac nersc milc cnfg openqcd ddalphaamg h5 hdf5 \
                          safetensors pt json toml yaml xml csv txt svg png jpg jpeg pdf eps gz zip";

pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether the extension of `path` promises a format.
pub(crate) fn names_a_format(path: &Path) -> bool {
    EXTENSIONS.split(' ').any(|known| known == extension(path))
}

/// Succeeds unless the name `output` promises a format other than those in which `what` is written,
/// which have the `own` extensions.
pub(crate) fn check_extension(output: &Path, what: &str, own: &[&str]) -> Result<(), Failure> {
    let found = extension(output);
    if own.contains(&&*found) || !names_a_format(output) {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "{} names the format .{found}, in which {what} are not written: use .{}",
        output.display(),
        own.join(" or .")
    )))
}

/// The format of a gauge file to be written: the `named` one, that of its extension, or NERSC.
pub(crate) fn gauge_format(output: &Path, named: Option<Format>) -> Result<Format, Failure> {
    let by_extension = match extension(output).as_str() {
        "lime" => Some(Format::Ildg),
        "cnfg" => Some(Format::OpenQcd),
        other => other.parse().ok(),
    };
    match named.or(by_extension) {
        Some(format) if format.is_writable() => Ok(format),
        Some(format) => Err(Failure::usage(equigrid_io::ErrorKind::ReadOnlyFormat(format))),
        None => check_extension(output, "gauge fields", &["nersc", "lime", "cnfg", "npy"])
            .map(|()| Format::Nersc),
    }
}
