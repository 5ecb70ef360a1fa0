//! Plain writers that imitate other codes. They share nothing with the crate's own.

use equigrid_gauge::GaugeField;
use equigrid_io::Format;
use equigrid_lattice::{Axis, Coordinates};
use equigrid_linear::C64;

use crate::support::written;

/// The bits of a real number, and its byte order as NumPy writes it.
pub(crate) type Style = (usize, char);

pub(crate) const STYLES: [Style; 4] = [(32, '<'), (32, '>'), (64, '<'), (64, '>')];

fn ordered(little_endian: &[u8], order: char) -> Vec<u8> {
    let mut bytes = little_endian.to_vec();
    if order == '>' {
        bytes.reverse();
    }
    bytes
}

pub(crate) fn encode(values: &[C64], (bits, order): Style) -> Vec<u8> {
    let real = |real: f64| match bits {
        32 => ordered(&(real as f32).to_le_bytes(), order),
        _ => ordered(&real.to_le_bytes(), order),
    };
    values.iter().flat_map(|value| [value.re, value.im]).flat_map(real).collect()
}

fn integers(words: impl IntoIterator<Item = usize>, order: char) -> Vec<u8> {
    words.into_iter().flat_map(|word| ordered(&(word as u32).to_le_bytes(), order)).collect()
}

fn words(values: &[C64], bits: usize) -> Vec<u32> {
    encode(values, (bits, '<')).as_chunks().0.iter().map(|&w| u32::from_le_bytes(w)).collect()
}

fn rotated_sums(words: &[u32]) -> [u32; 2] {
    [29, 31].map(|n| words.iter().zip(0..).fold(0, |sum, (w, i)| sum ^ w.rotate_left(i % n)))
}

fn links_along(field: &GaugeField, axes: [Axis; 4], rows: usize) -> Vec<C64> {
    let link = |site, axis| field.links(axis).site(site).unwrap().take(3 * rows);
    field
        .lattice()
        .local_sites()
        .flat_map(|site| axes.map(|axis| link(site, axis)))
        .flatten()
        .collect()
}

/// A file with the fewest keys, followed by the lines `more`.
pub(crate) fn nersc(field: &GaugeField, rows: usize, style: Style, more: &str) -> Vec<u8> {
    let links = links_along(field, Axis::ALL, rows);
    let checksum = words(&links, style.0).into_iter().fold(0, u32::wrapping_add);
    let [x, y, z, t] = field.lattice().dims();
    let header = format!(
        "BEGIN_HEADER\nCHECKSUM =  {checksum:x}\nDIMENSION_4 = {t}\nDIMENSION_3 = {z}\n\
         DIMENSION_2 = {y}\nDIMENSION_1 = {x}\nPLAQUETTE  = {:.6}\n\
         DATATYPE = 4D_SU3_GAUGE{}\n{more}END_HEADER\n",
        field.plaquette(),
        if rows == 3 { "_3x3" } else { "" },
    );
    [header.into_bytes(), encode(&links, style)].concat()
}

pub(crate) fn milc(field: &GaugeField, order: char) -> Vec<u8> {
    let links = links_along(field, Axis::ALL, 3);
    let sums = rotated_sums(&words(&links, 32)).map(|sum| sum as usize);
    let header = [20103].into_iter().chain(field.lattice().dims()).chain([0; 17]).chain(sums);
    [integers(header, order), encode(&links, (32, order))].concat()
}

pub(crate) fn ddalphaamg(field: &GaugeField, order: char) -> Vec<u8> {
    let extents = integers(field.lattice().dims().into_iter().rev(), order);
    let plaquette = ordered(&(3.0 * field.plaquette()).to_le_bytes(), order);
    let links = links_along(field, [Axis::T, Axis::Z, Axis::Y, Axis::X], 3);
    [extents, plaquette, encode(&links, (64, order))].concat()
}

pub(crate) type Record = (&'static str, Vec<u8>);

pub(crate) fn text(kind: &'static str, text: &str) -> Record {
    (kind, text.into())
}

pub(crate) fn lime(records: &[&Record]) -> Vec<u8> {
    let mut file = Vec::new();
    for (kind, payload) in records {
        file.extend([0x45, 0x67, 0x89, 0xab, 0, 1, 0x80, 0]);
        file.extend((payload.len() as u64).to_be_bytes());
        file.extend(format!("{kind:\0<128}").bytes().chain(payload.iter().copied()));
        file.resize(file.len().next_multiple_of(8), 0);
    }
    file
}

/// A data record of `kind`, and its checksum record.
pub(crate) fn lime_data(
    kind: &'static str,
    field: &GaugeField,
    rows: usize,
    bits: usize,
) -> [Record; 2] {
    let data = encode(&links_along(field, Axis::ALL, rows), (bits, '>'));
    let crcs: Vec<_> = data.chunks(3 * rows * bits).map(crc32fast::hash).collect();
    let [a, b] = rotated_sums(&crcs);
    [(kind, data), text("scidac-checksum", &format!("<suma>{a:x}</suma><sumb>{b:x}</sumb>\0"))]
}

/// With an unclosed quote and no `<field>`, followed by the tags `more`.
pub(crate) fn ildg_format([x, y, z, t]: Coordinates, bits: usize, more: &str) -> Record {
    let size = format!("<lx> {x} </lx>\n <ly>{y}</ly> <lz>{z}</lz> <lt>{t}</lt>");
    text("ildg-format", &format!("\n<?xml?><a b=\"c><precision>{bits}</precision>{size}{more}\0"))
}

/// The file and record descriptions of SciDAC, for `count` items of `size` bytes a site.
pub(crate) fn scidac_headers([x, y, z, t]: Coordinates, size: usize, count: usize) -> [Record; 2] {
    let precision = if size == 72 { 'F' } else { 'D' };
    let record = format!(
        "<precision>{precision}</precision><typesize>{size}</typesize><datacount>{count}</datacount>"
    );
    let file = format!("<dims>{x} {y} {z} {t} </dims>\0");
    [text("scidac-private-file-xml", &file), text("scidac-private-record-xml", &record)]
}

pub(crate) fn scidac(field: &GaugeField, bits: usize) -> Vec<u8> {
    let [file, record] = scidac_headers(field.lattice().dims(), 18 * bits / 8, 4);
    let [data, sums] = lime_data("scidac-binary-data", field, 3, bits);
    lime(&[
        &file,
        &text("scidac-file-xml", ""),
        &record,
        &text("scidac-record-xml", ""),
        &data,
        &sums,
    ])
}

/// A version 2 file of the array whose elements `value` gives by index.
pub(crate) fn npy(
    shape: &[usize],
    fortran_order: bool,
    style: Style,
    value: impl Fn(&[usize]) -> C64,
) -> Vec<u8> {
    let element = |mut number: usize| {
        let mut index = vec![0; shape.len()];
        for step in 0..shape.len() {
            let axis = if fortran_order { step } else { shape.len() - 1 - step };
            (index[axis], number) = (number % shape[axis], number / shape[axis]);
        }
        value(&index)
    };
    let values: Vec<_> = (0..shape.iter().product()).map(element).collect();
    let header = format!(
        "{{'shape':({}),\"descr\": \"{}c{}\", 'fortran_order' : {}}}\n",
        shape.iter().map(|extent| format!("{extent},")).collect::<String>(),
        style.1,
        style.0 / 4,
        if fortran_order { "True" } else { "False" },
    );
    let length = integers([header.len()], '<');
    [b"\x93NUMPY\x02\0", &length[..], header.as_bytes(), &encode(&values, style)].concat()
}

/// `field` in each format, in double precision if the format has it.
pub(crate) fn every_format(field: &GaugeField) -> Vec<(Format, Vec<u8>)> {
    let file = |format| match format {
        Format::Scidac => scidac(field, 64),
        Format::Milc => milc(field, '<'),
        Format::DdAlphaAmg => ddalphaamg(field, '<'),
        _ => written(field, format),
    };
    Format::ALL.iter().map(|&format| (format, file(format))).collect()
}
