//! Effective masses of hadrons.

use equigrid_gauge::Boundary;
use equigrid_hadrons::{Correlators, Hadron};
use plotters::style::RGBColor;

use super::chart::{self, Error, Mark, Panel, Point, Series};

/// The pion is drawn last, so that the rho of heavy quarks does not hide it.
const HADRONS: [(&str, Hadron, RGBColor); 3] = [
    ("nucleon", Hadron::Nucleon, RGBColor(0, 158, 115)),
    ("rho", Hadron::Rho, RGBColor(230, 159, 0)),
    ("pion", Hadron::PION, RGBColor(0, 114, 178)),
];

/// The [effective masses](equigrid_hadrons::effective_masses) of the pion, the rho and the nucleon,
/// from the `correlators` of one or more gauge fields. Bars are jackknife errors over the fields.
pub fn effective_masses(correlators: &[Correlators], boundary: Boundary) -> Result<String, Error> {
    let mut series = Vec::new();
    for (name, hadron, colour) in HADRONS {
        let masses = equigrid_hadrons::effective_masses(correlators, hadron, boundary)
            .map_err(|error| Error(error.to_string()))?;
        let points: Vec<_> = masses
            .iter()
            .map(|at| Point { spread: at.error, ..Point::new(at.distance, at.mass, Mark::Dot) })
            .collect();
        if !points.is_empty() {
            series.push(Series { name: name.into(), colour, joined: false, points });
        }
    }
    let title = match correlators.len() {
        1 => "Effective masses on one field".into(),
        count => format!("Effective masses on {count} fields"),
    };
    let labels = ["time slices from the source", "effective mass, in lattice units"];
    chart::draw(&[Panel { title: &title, labels, log: [false; 2], series }])
}

#[cfg(test)]
mod tests {
    use equigrid_linear::C64;

    use super::*;

    #[test]
    fn each_hadron_that_has_masses_gets_a_dot_for_each_pair_of_slices() {
        let falling: Vec<C64> = (0..8).map(|t| (f64::from(t) - 4.0).cosh().into()).collect();
        let draw = |meson: &Vec<C64>, nucleon| {
            let mesons = std::array::from_fn(|_| meson.clone());
            let one = Correlators::new(mesons, nucleon, 0, false).unwrap();
            effective_masses(&[one.clone(), one], Boundary::ANTIPERIODIC)
        };
        let [all, mesons] = [Some(falling.clone()), None].map(|n| draw(&falling, n).unwrap());
        assert_eq!([&all, &mesons].map(|svg| svg.matches("<circle").count()), [12, 8]);
        assert!(all.contains("2 fields") && all.contains("nucleon") && !mesons.contains("nucleon"));
        assert!(draw(&vec![C64::ZERO; 8], None).is_err());
    }
}
