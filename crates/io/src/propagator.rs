//! Propagators as SciDAC files, in the USQCD layout of source and sink pairs.

use std::path::PathBuf;

use equigrid_lattice::{Axis, Field, Lattice, Real, Sites};

use crate::atomic::Draft;
use crate::checksum::Checksum;
use crate::encoding::Encoding;
use crate::error::{Error, ErrorKind, Result, at};
use crate::kind::Kind;
use crate::limits::{self, MAX_SPINORS};
use crate::output::Output;
use crate::propagator_layout::{FILE_TAG, SOLUTION_TAG};
use crate::stream::{FiniteCheck, Sink, X_FASTEST, places};
use crate::{scidac, xml};

const COMPONENTS: usize = 12;
const SITE_BYTES: usize = 16 * COMPONENTS;

/// QIO parses a user's XML in a buffer of 32 KiB, which must also hold the other tags.
const MOST_INFO_BYTES: usize = 30_000;

/// Writes sources and their solutions as QIO's `USQCD_DiracFermion_Source_Sink_Pairs`, in double
/// precision, one pair at a time and in any order.
///
/// Pair `3 * spin + colour` is labelled with that spin and colour, as Chroma needs; labels start
/// again after twelve. Spinors are stored as they are given, so change their basis first.
///
/// The file appears when [`finish`](Self::finish) succeeds. Dropping the writer before that leaves
/// whatever was at the path. All methods are collective.
#[derive(Debug)]
pub struct PropagatorWriter {
    path: PathBuf,
    draft: Draft,
    lattice: Lattice,
    source_slice: Option<usize>,
    /// Where the first pair starts. All have one length.
    offset: u64,
    written: Vec<bool>,
}

impl PropagatorWriter {
    /// Starts a file of `count` pairs. If all sources lie in one time slice, naming it as
    /// `source_slice` halves the file. `info` is a note of at most 30 kB for its readers.
    pub fn create(
        output: impl Into<Output>,
        lattice: &Lattice,
        count: usize,
        source_slice: Option<usize>,
        info: &str,
    ) -> Result<Self, Error> {
        let (output, info) = (output.into(), xml::escaped(info));
        let path = output.path();
        let head = scidac::file_records(
            lattice.dims(),
            &format!(
                "<{FILE_TAG}><version>1.0</version>\
                 <type>USQCD_DiracFermion_Source_Sink_Pairs</type><info>{info}</info></{FILE_TAG}>"
            ),
        );
        at(path, || {
            if count == 0 {
                return Err(ErrorKind::Request("a propagator has at least one source".into()));
            }
            if let Some(time) = source_slice.filter(|&time| time >= lattice.dims()[Axis::T]) {
                return Err(ErrorKind::Request(format!("{lattice} has no time slice {time}")));
            }
            limits::check("the number of sources", count as u64, MAX_SPINORS)?;
            limits::check("the length of the note", info.len() as u64, MOST_INFO_BYTES as u64)?;
            let mut draft = Draft::create(&output, Kind::Spinors, lattice)?;
            draft.write_once(0, &head)?;
            let (path, lattice, offset) = (path.to_owned(), lattice.clone(), head.len() as u64);
            Ok(Self { path, draft, lattice, source_slice, offset, written: vec![false; count] })
        })
    }

    /// What its user should be told: Chroma reads only files of twelve pairs.
    pub fn note(&self) -> Option<String> {
        let (path, count) = (self.path.display(), self.written.len());
        (count != COMPONENTS).then(|| {
            format!("Chroma reads only propagators of twelve pairs, and {path} has {count}")
        })
    }

    /// Writes pair number `index`, from 0. Both fields have 12 components on all sites.
    pub fn write<T: Real>(
        &mut self,
        index: usize,
        source: &Field<T>,
        solution: &Field<T>,
    ) -> Result<(), Error> {
        at(&self.path.clone(), || {
            if self.written.get(index) != Some(&false) {
                let count = self.written.len();
                let why = format!("pair {index} is already written, or not among the {count}");
                return Err(ErrorKind::Request(why));
            }
            let (spin, colour) = (index % COMPONENTS / 3, index % 3);
            let message = |tag, slice| Message::new(&self.lattice, tag, [spin, colour], slice);
            let first = message("usqcdSourceInfo", self.source_slice);
            let second = message(SOLUTION_TAG, None);
            let start = self.offset + index as u64 * (first.bytes() + second.bytes());
            first.write(&mut self.draft, start, source, &format!("source {index}"))?;
            second.write(
                &mut self.draft,
                start + first.bytes(),
                solution,
                &format!("solution {index}"),
            )
        })?;
        self.written[index] = true;
        Ok(())
    }

    /// Puts the file in place, if all its pairs are written.
    pub fn finish(self) -> Result<(), Error> {
        at(&self.path, || match self.written.iter().position(|&written| !written) {
            Some(index) => Err(ErrorKind::Request(format!("pair {index} is not written"))),
            None => self.draft.commit(),
        })
    }
}

/// The records of one spinor, on all sites or on one time `slice`.
struct Message {
    lattice: Lattice,
    slice: Option<usize>,
    /// All that comes before the numbers.
    head: Vec<u8>,
    data_bytes: u64,
}

impl Message {
    fn new(lattice: &Lattice, tag: &str, [spin, colour]: [usize; 2], slice: Option<usize>) -> Self {
        let [x, y, z, t] = lattice.dims();
        let extent = match slice {
            None => "<recordtype>0</recordtype>".into(),
            Some(time) => format!(
                "<recordtype>2</recordtype><spacetime>4</spacetime>\
                 <hyperlower>0 0 0 {time} </hyperlower><hyperupper>{} {} {} {time} </hyperupper>",
                x - 1,
                y - 1,
                z - 1
            ),
        };
        let description = format!(
            "{extent}<datatype>USQCD_D3_DiracFermion</datatype><precision>D</precision>\
             <colors>3</colors><spins>4</spins><typesize>{SITE_BYTES}</typesize>\
             <datacount>1</datacount>"
        );
        let label = format!(
            "<{tag}><version>1.0</version><spin>{spin}</spin><color>{colour}</color>\
             <info></info></{tag}>"
        );
        let data_bytes = (x * y * z * slice.map_or(t, |_| 1) * SITE_BYTES) as u64;
        let data = scidac::record_header(scidac::SCIDAC_DATA, 0, data_bytes);
        let head = [scidac::field_records(&description, &label), data].concat();
        Self { lattice: lattice.clone(), slice, head, data_bytes }
    }

    fn bytes(&self) -> u64 {
        let tail = scidac::checksum_record(Checksum::Scidac([0; 2]));
        (self.head.len() + tail.len()) as u64 + self.data_bytes
    }

    fn write<T: Real>(
        &self,
        to: &mut Draft,
        start: u64,
        spinor: &Field<T>,
        what: &str,
    ) -> Result<()> {
        let offset = start + self.head.len() as u64;
        let checksum = to.write(|sink| self.put_sites(sink, offset, spinor, what))?;
        to.write_once(start, &self.head)?;
        let tail = scidac::checksum_record(checksum.over(&self.lattice));
        to.write_once(offset + self.data_bytes, &tail)
    }

    /// Writes this rank's sites, and gives their checksum.
    fn put_sites<T: Real>(
        &self,
        sink: &mut Sink<'_>,
        offset: u64,
        spinor: &Field<T>,
        what: &str,
    ) -> Result<Checksum> {
        spinor.check(&self.lattice, Sites::All, COMPONENTS)?;
        let [x, y, z, _] = self.lattice.dims();
        let skipped = (x * y * z * self.slice.unwrap_or(0)) as u64;
        let (mut checksum, mut finite) = (Checksum::Scidac([0; 2]), FiniteCheck::default());
        let (mut values, mut bytes) = (Vec::with_capacity(COMPONENTS), [0; SITE_BYTES]);
        for (site, number) in places(&self.lattice, X_FASTEST) {
            values.clear();
            values.extend(spinor.site(site).into_iter().flatten());
            if let Some(time) = self.slice.filter(|&time| time != site[Axis::T]) {
                if values.iter().any(|value| value.re != 0.0 || value.im != 0.0) {
                    let why = format!("{what} is not zero at {site:?}, outside time slice {time}");
                    return Err(ErrorKind::Request(why));
                }
                continue;
            }
            finite.see::<T>(site, &values);
            Encoding::DOUBLE_BIG.encode(&values, &mut bytes);
            // Even on a slice, the checksum takes a site's number in the whole lattice.
            checksum.add(number, &bytes);
            sink.put(offset + (number - skipped) * SITE_BYTES as u64, &bytes)?;
        }
        finite.finish(what).map(|()| checksum)
    }
}
