//! Spinor files: NumPy arrays of shape (Lx, Ly, Lz, Lt, 4, 3), with a leading axis for several.

use std::path::{Path, PathBuf};

use equigrid_lattice::{Field, Lattice, Real, Sites};
use equigrid_linear::C64;

use crate::atomic::Draft;
use crate::encoding::{Encoding, Precision};
use crate::error::{Error, ErrorKind, Result, at, check_dims};
use crate::limits::{self, MAX_SPINORS};
use crate::npy::{self, Array};
use crate::ranks::agree;
use crate::source::Source;
use crate::stream::{FiniteCheck, Records, T_FASTEST, X_FASTEST, places};

const COMPONENTS: usize = 12;

/// An open file of spinors, which are read one at a time.
///
/// The array is complex128 or complex64, in either byte order, in C or Fortran order.
#[derive(Debug)]
pub struct SpinorFile {
    path: PathBuf,
    source: Source,
    array: Array,
    count: usize,
    lattice: Lattice,
}

impl SpinorFile {
    /// Reads the header, and checks that the spinors live on `lattice`.
    pub fn open(path: impl AsRef<Path>, lattice: &Lattice) -> Result<Self, Error> {
        let path = path.as_ref();
        let open = || {
            let source = Source::open(path)?;
            let array = Array::open(&source)?;
            let (count, dims) = match array.shape[..] {
                [x, y, z, t, 4, 3] => (1, [x, y, z, t]),
                [count @ (1..), x, y, z, t, 4, 3] => (count, [x, y, z, t]),
                _ => {
                    return Err(array.wrong_shape(
                        "spinors have shape (Lx, Ly, Lz, Lt, 4, 3) or (N, Lx, Ly, Lz, Lt, 4, 3)",
                    ));
                }
            };
            limits::check("the number of spinors", count as u64, MAX_SPINORS)?;
            check_dims("the spinor file", dims, lattice.dims())?;
            Ok(Self { path: path.to_owned(), source, array, count, lattice: lattice.clone() })
        };
        at(path, || agree(lattice, open()))
    }

    /// The number of spinors, at least one.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether the array has a leading axis, be it of length one.
    pub fn has_leading_axis(&self) -> bool {
        self.array.shape.len() == 7
    }

    /// The precision of the stored numbers.
    pub fn precision(&self) -> Precision {
        self.array.encoding.0
    }

    /// Spinor number `index`, from 0, with components numbered `3 * spin + colour`.
    pub fn read(&self, index: usize) -> Result<Field<f64>, Error> {
        at(&self.path, || agree(&self.lattice, self.read_part(index)))
    }

    fn read_part(&self, index: usize) -> Result<Field<f64>> {
        let Self { lattice, count, .. } = self;
        let Array { encoding, fortran_order, offset, .. } = self.array;
        if index >= *count {
            return Err(ErrorKind::Request(format!("no spinor {index} in a file of {count}")));
        }
        limits::check_memory(limits::field_bytes::<f64>(lattice, COMPONENTS))?;
        let number = encoding.complex_bytes();
        let (records, order) = if fortran_order {
            (Records { offset, width: count * number, planes: COMPONENTS }, X_FASTEST)
        } else {
            let skipped = (index * lattice.volume() * COMPONENTS * number) as u64;
            (Records::at(offset + skipped, COMPONENTS * number), T_FASTEST)
        };

        let mut field = Field::scratch(lattice, Sites::All, COMPONENTS);
        let mut values = [C64::ZERO; COMPONENTS];
        let mut finite = FiniteCheck::default();
        records.read(
            &self.source,
            lattice.volume(),
            places(lattice, order),
            |(site, _), bytes| {
                if fortran_order {
                    for component in 0..COMPONENTS {
                        let plane = component / 3 + 4 * (component % 3);
                        let start = (plane * count + index) * number;
                        encoding.decode(&bytes[start..], &mut values[component..=component]);
                    }
                } else {
                    encoding.decode(bytes, &mut values);
                }
                finite.see::<f64>(site, &values);
                field.set_site(site, &values);
            },
        )?;
        finite.finish(&format!("spinor {index}")).map(|()| field)
    }
}

/// Writes spinors one at a time, as complex128.
///
/// The file appears when [`finish`](Self::finish) succeeds. Dropping the writer before that
/// leaves whatever was at the path.
#[derive(Debug)]
pub struct SpinorWriter {
    path: PathBuf,
    draft: Draft,
    lattice: Lattice,
    offset: u64,
    count: usize,
    written: usize,
}

impl SpinorWriter {
    /// Starts a file of `count` spinors along a leading axis or, with `None`, of one spinor
    /// without that axis.
    pub fn create(
        path: impl AsRef<Path>,
        lattice: &Lattice,
        count: Option<usize>,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        let shape: Vec<_> = count.into_iter().chain(lattice.dims()).chain([4, 3]).collect();
        let (header, count) = (npy::header(&shape), count.unwrap_or(1));
        at(path, || {
            if count == 0 {
                return Err(ErrorKind::Request("a spinor file holds at least one spinor".into()));
            }
            limits::check("the number of spinors", count as u64, MAX_SPINORS)?;
            let mut draft = Draft::create(path, lattice)?;
            draft.write_once(0, &header)?;
            let (path, lattice, offset) = (path.to_owned(), lattice.clone(), header.len() as u64);
            Ok(Self { path, draft, lattice, offset, count, written: 0 })
        })
    }

    /// Appends a field of 12 components on all sites.
    pub fn write<T: Real>(&mut self, spinor: &Field<T>) -> Result<(), Error> {
        let Self { path, draft, lattice, offset, count, written } = self;
        let encoding = Encoding::DOUBLE_LITTLE;
        at(path, || {
            draft.write(|sink| {
                spinor.check(lattice, Sites::All, COMPONENTS)?;
                if written == count {
                    return Err(ErrorKind::Request(format!(
                        "all {count} spinors are already written"
                    )));
                }
                let what = format!("spinor {written}");
                sink.put_fields(&what, &[spinor], (*offset, T_FASTEST, encoding), None)
            })
        })?;
        *offset += (lattice.volume() * COMPONENTS * encoding.complex_bytes()) as u64;
        *written += 1;
        Ok(())
    }

    /// Puts the file in place, if all its spinors are written.
    pub fn finish(self) -> Result<(), Error> {
        let Self { path, draft, count, written, .. } = self;
        at(&path, || {
            if written < count {
                return Err(ErrorKind::Request(format!(
                    "only {written} of {count} spinors are written"
                )));
            }
            draft.commit()
        })
    }
}

/// Writes a file of one spinor, without a leading axis.
pub fn write_spinor<T: Real>(path: impl AsRef<Path>, spinor: &Field<T>) -> Result<(), Error> {
    let mut writer = SpinorWriter::create(path, spinor.lattice(), None)?;
    writer.write(spinor)?;
    writer.finish()
}
