//! Spinor files: NumPy arrays of shape (Lx, Ly, Lz, Lt, 4, 3), with a leading axis for several.
//! The solutions of a SciDAC propagator are read too.

use std::path::{Path, PathBuf};

use equigrid_lattice::{Field, Lattice, Real, Sites};
use equigrid_linear::C64;

use crate::atomic::Draft;
use crate::checksum::Checksum;
use crate::encoding::{Encoding, Precision};
use crate::error::{Error, ErrorKind, Result, at, check_dims};
use crate::kind::Kind;
use crate::limits::{self, MAX_SPINORS};
use crate::npy::{self, Array};
use crate::output::Output;
use crate::propagator_layout::{self, Solution};
use crate::ranks::agree;
use crate::scidac;
use crate::source::Source;
use crate::stream::{FiniteCheck, Records, T_FASTEST, X_FASTEST, places};

const COMPONENTS: usize = 12;

/// An open file of spinors, which are read one at a time.
///
/// A NumPy array is complex128 or complex64, in either byte order, in C or Fortran order. The spinors
/// of a [SciDAC propagator](crate::PropagatorWriter) are its solutions.
#[derive(Debug)]
pub struct SpinorFile {
    path: PathBuf,
    source: Source,
    layout: Layout,
    count: usize,
    lattice: Lattice,
}

#[derive(Debug)]
enum Layout {
    NumPy(Array),
    /// With the writer's note.
    Propagator(Vec<Solution>, Option<String>),
}

impl SpinorFile {
    /// Reads the header, and checks that the spinors live on `lattice`.
    pub fn open(path: impl AsRef<Path>, lattice: &Lattice) -> Result<Self, Error> {
        let path = path.as_ref();
        let open = || {
            let source = Source::open(path)?;
            let (path, lattice) = (path.to_owned(), lattice.clone());
            if source.start(4)? == scidac::MAGIC {
                let (solutions, note) = propagator_layout::read(&source, lattice.dims())?;
                let (count, layout) = (solutions.len(), Layout::Propagator(solutions, note));
                return Ok(Self { path, source, layout, count, lattice });
            }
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
            Ok(Self { path, source, layout: Layout::NumPy(array), count, lattice })
        };
        at(path, || agree(lattice, open()))
    }

    /// The number of spinors, at least one.
    pub fn count(&self) -> usize {
        self.count
    }

    /// Whether the array has a leading axis, be it of length one.
    pub fn has_leading_axis(&self) -> bool {
        matches!(&self.layout, Layout::NumPy(array) if array.shape.len() == 7)
    }

    /// What the writer of a SciDAC propagator has noted in it, as XML text.
    pub fn note(&self) -> Option<&str> {
        if let Layout::Propagator(_, note) = &self.layout { note.as_deref() } else { None }
    }

    /// The precision of the stored numbers.
    pub fn precision(&self) -> Precision {
        match &self.layout {
            Layout::NumPy(array) => array.encoding.0,
            Layout::Propagator(solutions, _) => solutions[0].encoding.0,
        }
    }

    /// Spinor number `index`, from 0, with components numbered `3 * spin + colour`.
    pub fn read(&self, index: usize) -> Result<Field<f64>, Error> {
        let Self { lattice, count, .. } = self;
        at(&self.path, || {
            if index >= *count {
                return Err(ErrorKind::Request(format!("no spinor {index} in a file of {count}")));
            }
            agree(lattice, limits::check_memory(limits::field_bytes::<f64>(lattice, COMPONENTS)))?;
            match &self.layout {
                Layout::NumPy(array) => agree(lattice, self.read_array(array, index)),
                Layout::Propagator(solutions, _) => self.read_solution(solutions[index], index),
            }
        })
    }

    fn read_solution(&self, solution: Solution, index: usize) -> Result<Field<f64>> {
        let (lattice, what) = (&self.lattice, format!("solution {index}"));
        let records = Records::at(solution.offset, COMPONENTS * solution.encoding.complex_bytes());
        let mut field = Field::scratch(lattice, Sites::All, COMPONENTS);
        let (mut checksum, mut finite) = (Checksum::Scidac([0; 2]), FiniteCheck::default());
        let mut values = [C64::ZERO; COMPONENTS];
        let sites = places(lattice, X_FASTEST);
        let read = records.read(&self.source, lattice.volume(), sites, |(site, number), bytes| {
            checksum.add(number, bytes);
            solution.encoding.decode(bytes, &mut values);
            finite.see::<f64>(site, &values);
            field.set_site(site, &values);
        });
        agree(lattice, read)?;
        let computed = checksum.over(lattice);
        if let Some(stored) = solution.checksum.filter(|&stored| stored != computed) {
            let [stored, computed] = [stored, computed].map(|sum| sum.to_string());
            return Err(ErrorKind::Checksum { what, stored, computed });
        }
        agree(lattice, finite.finish(&what)).map(|()| field)
    }

    fn read_array(&self, array: &Array, index: usize) -> Result<Field<f64>> {
        let Self { lattice, count, .. } = self;
        let Array { encoding, fortran_order, offset, .. } = *array;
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
        output: impl Into<Output>,
        lattice: &Lattice,
        count: Option<usize>,
    ) -> Result<Self, Error> {
        let output = output.into();
        let path = output.path();
        let shape: Vec<_> = count.into_iter().chain(lattice.dims()).chain([4, 3]).collect();
        let (header, count) = (npy::header(&shape), count.unwrap_or(1));
        at(path, || {
            if count == 0 {
                return Err(ErrorKind::Request("a spinor file holds at least one spinor".into()));
            }
            limits::check("the number of spinors", count as u64, MAX_SPINORS)?;
            let mut draft = Draft::create(&output, Kind::Spinors, lattice)?;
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
pub fn write_spinor<T: Real>(output: impl Into<Output>, spinor: &Field<T>) -> Result<(), Error> {
    let mut writer = SpinorWriter::create(output, spinor.lattice(), None)?;
    writer.write(spinor)?;
    writer.finish()
}
