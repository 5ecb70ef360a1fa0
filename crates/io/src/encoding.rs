//! Complex numbers as bytes.

use equigrid_linear::C64;

/// The width of the real numbers in a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Precision {
    /// `f32`.
    Single,
    /// `f64`.
    Double,
}

impl Precision {
    /// 32 or 64.
    pub fn bits(self) -> u32 {
        match self {
            Self::Single => 32,
            Self::Double => 64,
        }
    }

    /// The bytes of one complex number.
    pub(crate) fn complex_bytes(self) -> usize {
        self.bits() as usize / 4
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    #[inline]
    pub(crate) fn words(self, bytes: &[u8]) -> impl Iterator<Item = u32> {
        bytes.as_chunks().0.iter().map(move |&word| match self {
            Self::Little => u32::from_le_bytes(word),
            Self::Big => u32::from_be_bytes(word),
        })
    }
}

/// How a file stores a real number. A complex one is its real part, then its imaginary part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Encoding(pub(crate) Precision, pub(crate) Endian);

impl Encoding {
    pub(crate) const DOUBLE_BIG: Self = Self(Precision::Double, Endian::Big);
    pub(crate) const DOUBLE_LITTLE: Self = Self(Precision::Double, Endian::Little);

    pub(crate) fn complex_bytes(self) -> usize {
        self.0.complex_bytes()
    }

    /// Fills `values` from the start of `bytes`.
    pub(crate) fn decode(self, bytes: &[u8], values: &mut [C64]) {
        fn each<const N: usize>(bytes: &[u8], values: &mut [C64], real: impl Fn([u8; N]) -> f64) {
            let reals = bytemuck::cast_slice_mut::<_, f64>(values).iter_mut();
            reals.zip(bytes.as_chunks().0).for_each(|(to, &from)| *to = real(from));
        }
        match (self.0, self.1) {
            (Precision::Single, Endian::Little) => {
                each(bytes, values, |b| f32::from_le_bytes(b).into())
            }
            (Precision::Single, Endian::Big) => {
                each(bytes, values, |b| f32::from_be_bytes(b).into())
            }
            (Precision::Double, Endian::Little) => each(bytes, values, f64::from_le_bytes),
            (Precision::Double, Endian::Big) => each(bytes, values, f64::from_be_bytes),
        }
    }

    /// Writes `values` to the start of `bytes`.
    pub(crate) fn encode(self, values: &[C64], bytes: &mut [u8]) {
        fn each<const N: usize>(values: &[C64], bytes: &mut [u8], real: impl Fn(f64) -> [u8; N]) {
            let reals = bytemuck::cast_slice::<_, f64>(values).iter();
            reals.zip(bytes.as_chunks_mut().0).for_each(|(&from, to)| *to = real(from));
        }
        match (self.0, self.1) {
            (Precision::Single, Endian::Little) => {
                each(values, bytes, |r| (r as f32).to_le_bytes())
            }
            (Precision::Single, Endian::Big) => each(values, bytes, |r| (r as f32).to_be_bytes()),
            (Precision::Double, Endian::Little) => each(values, bytes, f64::to_le_bytes),
            (Precision::Double, Endian::Big) => each(values, bytes, f64::to_be_bytes),
        }
    }
}
