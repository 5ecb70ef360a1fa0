//! The gauge formats, and what a user can tell the reader.

use std::fmt;
use std::str::FromStr;

use equigrid_lattice::Coordinates;

/// A gauge-file format. It displays as its lower-case name and parses from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// `nersc`: a text header, then links with two or three rows.
    Nersc,
    /// `ildg`: LIME records, the links in `ildg-binary-data`.
    Ildg,
    /// `scidac`: LIME records, the links in `scidac-binary-data`.
    Scidac,
    /// `milc`: the binary format of MILC versions 5 to 7.
    Milc,
    /// `openqcd`: an exported openQCD configuration.
    OpenQcd,
    /// `ddalphaamg`: the configuration format of DDalphaAMG.
    DdAlphaAmg,
    /// `npy`: a NumPy array of shape (4, L, L, L, L, 3, 3).
    Npy,
}

impl Format {
    /// Every format.
    pub const ALL: &[Self] = &[
        Self::Nersc,
        Self::Ildg,
        Self::Scidac,
        Self::Milc,
        Self::OpenQcd,
        Self::DdAlphaAmg,
        Self::Npy,
    ];

    /// Whether [`write_gauge`](crate::write_gauge) can write it.
    pub fn is_writable(self) -> bool {
        matches!(self, Self::Nersc | Self::Ildg | Self::OpenQcd | Self::Npy)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Nersc => "nersc",
            Self::Ildg => "ildg",
            Self::Scidac => "scidac",
            Self::Milc => "milc",
            Self::OpenQcd => "openqcd",
            Self::DdAlphaAmg => "ddalphaamg",
            Self::Npy => "npy",
        })
    }
}

impl FromStr for Format {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        by_name(Self::ALL, name)
    }
}

/// The order of the site axes of a NumPy gauge field. The directions are x, y, z, t in both.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NpyAxes {
    /// `xyzt`: shape (4, Lx, Ly, Lz, Lt, 3, 3), as in qcd_ml.
    #[default]
    Xyzt,
    /// `tzyx`: shape (4, Lt, Lz, Ly, Lx, 3, 3), as in EasyDistillation.
    Tzyx,
}

impl fmt::Display for NpyAxes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Xyzt => "xyzt",
            Self::Tzyx => "tzyx",
        })
    }
}

impl FromStr for NpyAxes {
    type Err = UnknownName;

    fn from_str(name: &str) -> Result<Self, UnknownName> {
        by_name(&[Self::Xyzt, Self::Tzyx], name)
    }
}

/// A name that is no [`Format`] or no [`NpyAxes`].
#[derive(Clone, Debug, thiserror::Error)]
#[error("`{name}` is not one of {choices}")]
pub struct UnknownName {
    name: String,
    choices: String,
}

fn by_name<T: Copy + fmt::Display>(all: &[T], name: &str) -> Result<T, UnknownName> {
    let names: Vec<_> = all.iter().map(T::to_string).collect();
    let found = names.iter().position(|known| known.eq_ignore_ascii_case(name));
    found
        .map(|i| all[i])
        .ok_or_else(|| UnknownName { name: name.into(), choices: names.join(", ") })
}

/// What a gauge file cannot say. Start from the default and set fields.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format, instead of the one that the content suggests.
    pub format: Option<Format>,
    /// The lattice size (x, y, z, t), for a file that states none. Any other file must agree.
    pub dims: Option<Coordinates>,
    /// The axis order of a NumPy array.
    pub npy_axes: NpyAxes,
    /// Reads the links even if the stored checksum, plaquette or link trace disagrees with them.
    pub allow_mismatch: bool,
}
