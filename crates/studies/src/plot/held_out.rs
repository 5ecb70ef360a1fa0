//! The course of a training on held-out samples.

use equigrid_multigrid::HeldOut;

use super::COLOURS;
use super::chart::{self, Error, Mark, Panel, Point, Series};

/// The cost in each of the `runs` of Adam, and the iterations in those that have any. A run goes on where
/// the last of the same name has ended.
pub fn held_out<'a>(
    runs: impl IntoIterator<Item = (&'a str, &'a [HeldOut])>,
) -> Result<String, Error> {
    let mut panels: Vec<Panel> = Vec::new();
    let mut ends = std::collections::BTreeMap::new();
    for (title, looks) in runs {
        let done: &mut usize = ends.entry(title).or_default();
        for look in looks {
            let count = look.iterations.map(|count| {
                (
                    "outer iterations",
                    count as f64,
                    if count == HeldOut::MOST { Mark::Bound } else { Mark::Dot },
                )
            });
            for (label, value, mark) in
                [("held-out cost", look.cost, Mark::Dot)].into_iter().chain(count)
            {
                let is_other = |panel: &&Panel| (panel.title, panel.labels[1]) != (title, label);
                let place = panels.iter().take_while(is_other).count();
                if place == panels.len() {
                    let series = Series {
                        name: String::new(),
                        colour: COLOURS[4].1,
                        joined: true,
                        points: Vec::new(),
                    };
                    panels.push(Panel {
                        title,
                        labels: ["step", label],
                        log: [false, true],
                        series: vec![series],
                    });
                }
                panels[place].series[0].points.push(Point::new(
                    (*done + look.step) as f64,
                    value,
                    mark,
                ));
            }
        }
        *done += looks.last().map_or(0, |look| look.step);
    }
    chart::draw(&panels)
}
