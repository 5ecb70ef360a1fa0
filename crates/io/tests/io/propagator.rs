//! SciDAC propagators, read back by the rules of LIME and QIO.

use std::fs;
use std::path::Path;

use equigrid_io::{Error, PropagatorWriter};
use equigrid_lattice::testing::on_ranks;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_linear::C64;

const DIMS: [usize; 4] = [4, 2, 3, 4];
const SLICE: usize = 24;

/// The source, on slice 2, and the solution.
fn pair(lattice: &Lattice, index: usize) -> [Field<f64>; 2] {
    let source = Field::from_fn(lattice, 12, |[x, y, z, t], values| {
        values[index] = if t == 2 { C64::new(x as f64, (y + 2 * z) as f64) } else { C64::ZERO };
    });
    [source, Field::random(lattice, 12, Seed::new(index as u64))]
}

fn write(path: &Path, lattice: &Lattice, slice: Option<usize>, order: impl Iterator<Item = usize>) {
    let mut writer = PropagatorWriter::create(path, lattice, 12, slice, "m < 0 & more").unwrap();
    for index in order {
        let [source, solution] = pair(lattice, index);
        writer.write(index, &source, &solution).unwrap();
    }
    writer.finish().unwrap();
}

/// The kind and the content of each record, grouped into messages by their flags.
fn messages(mut file: &[u8]) -> Vec<Vec<(&str, &[u8])>> {
    let (mut messages, mut is_open) = (Vec::<Vec<_>>::new(), false);
    while let Some((header, rest)) = file.split_at_checked(144) {
        assert_eq!(header[..6], [0x45, 0x67, 0x89, 0xab, 0, 1]);
        assert_eq!(header[6] & 0x80 == 0, is_open);
        messages.extend((!is_open).then(Vec::new));
        is_open = header[6] & 0x40 == 0;
        let length = u64::from_be_bytes(header[8..16].try_into().unwrap()) as usize;
        let kind = str::from_utf8(&header[16..]).unwrap().trim_end_matches('\0');
        messages.last_mut().unwrap().push((kind, &rest[..length]));
        file = &rest[length.next_multiple_of(8)..];
    }
    assert!(file.is_empty() && !is_open);
    messages
}

#[track_caller]
fn assert_record((kind, content): (&str, &[u8]), expected: &str, parts: &[&str]) {
    let text = str::from_utf8(content).unwrap();
    assert!(kind == expected && parts.iter().all(|part| text.contains(part)), "{kind}: {text}");
}

#[test]
fn a_propagator_is_twelve_labelled_pairs_with_their_checksums() {
    let (folder, lattice) = (tempfile::tempdir().unwrap(), Lattice::new(DIMS).unwrap());
    for slice in [None, Some(2)] {
        write(&folder.path().join("p"), &lattice, slice, 0..12);
        let file = fs::read(folder.path().join("p")).unwrap();
        let messages = messages(&file);
        assert_eq!(
            messages.iter().map(Vec::len).collect::<Vec<_>>(),
            [&[2][..], &[4; 24]].concat()
        );
        assert_record(messages[0][0], "scidac-private-file-xml", &["<dims>4 2 3 4 </dims>"]);
        let kind = "<type>USQCD_DiracFermion_Source_Sink_Pairs</type>";
        assert_record(
            messages[0][1],
            "scidac-file-xml",
            &[kind, "<info>m &lt; 0 &amp; more</info>"],
        );

        for (number, message) in messages[1..].iter().enumerate() {
            let (index, is_solution) = (number / 2, number % 2);
            let (sites, extent) = match slice.filter(|_| is_solution == 0) {
                None => (0..4 * SLICE, "<recordtype>0<"),
                Some(_) => (2 * SLICE..3 * SLICE, "0 0 0 2 </hyperlower><hyperupper>3 1 2 2 <"),
            };
            let tags = [extent, ">USQCD_D3_DiracFermion<", "<typesize>192<", "<precision>D<"];
            assert_record(message[0], "scidac-private-record-xml", &tags);
            let tag = ["<usqcdSourceInfo>", "<usqcdPropInfo>"][is_solution];
            let label = format!("<spin>{}</spin><color>{}</color>", index / 3, index % 3);
            assert_record(message[1], "scidac-record-xml", &[tag, &label]);

            let values = pair(&lattice, index)[is_solution].to_vec();
            let reals = values[12 * sites.start..12 * sites.end].iter().flat_map(|z| [z.re, z.im]);
            let bytes: Vec<_> = reals.flat_map(f64::to_be_bytes).collect();
            assert!(message[2] == ("scidac-binary-data", &bytes[..]), "message {number}");
            let [a, b] = [29, 31].map(|period| {
                let sums = bytes.chunks(192).map(crc32fast::hash).zip(sites.clone());
                sums.fold(0, |all, (sum, site)| all ^ sum.rotate_left(site as u32 % period))
            });
            let sums = format!("<suma>{a:08x}</suma><sumb>{b:08x}</sumb>");
            assert_record(message[3], "scidac-checksum", &[&sums]);
        }
    }
}

#[test]
fn a_propagator_depends_on_neither_the_ranks_nor_the_order_of_its_pairs() {
    let folder = tempfile::tempdir().unwrap();
    let [whole, parts] = ["whole", "parts"].map(|name| folder.path().join(name));
    write(&whole, &Lattice::new(DIMS).unwrap(), Some(2), 0..12);
    on_ranks(DIMS, [2, 1, 1, 2], |lattice| write(&parts, lattice, Some(2), (0..12).rev())).unwrap();
    assert!(fs::read(whole).unwrap() == fs::read(parts).unwrap());
}

#[test]
fn a_propagator_that_would_be_wrong_or_incomplete_fails_on_all_ranks_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let says = |result: Result<(), Error>, words: &str| {
        let message = result.unwrap_err().to_string();
        assert!(message.contains(words), "{words} in {message}");
    };
    let mistakes = |lattice: &Lattice| {
        let create = |count, slice| {
            PropagatorWriter::create(folder.path().join("p"), lattice, count, slice, "")
        };
        says(create(0, None).map(drop), "at least one");
        says(create(1, Some(4)).map(drop), "no time slice 4");

        let (mut writer, [source, mut solution]) = (create(2, Some(2)).unwrap(), pair(lattice, 0));
        says(writer.write(0, &solution, &solution), "outside time slice 2");
        says(writer.write(0, &source, &solution.slice(0..3)), "12 components");
        writer.write(0, &source, &solution).unwrap();
        says(writer.write(0, &source, &solution), "already written");
        says(writer.write(2, &source, &solution), "not among the 2");
        solution.set_site([3, 1, 2, 3], &[f64::NAN.into()]);
        says(writer.write(1, &source, &solution), "solution 1 at site [3, 1, 2, 3]");
        says(writer.finish(), "pair 1 is not written");
    };
    on_ranks(DIMS, [1, 1, 1, 2], mistakes).unwrap();
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}
