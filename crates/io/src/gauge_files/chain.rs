//! What a header says about the chain that made its field.

use equigrid_gauge::Stream;

/// The place of a quenched field in a heat-bath chain of the Wilson action.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChainRecord {
    /// The coupling.
    pub beta: f64,
    /// The number that named the chain's seed.
    pub seed: u64,
    /// The sweeps so far.
    pub sweep: u64,
    /// The chain's stream, unless molecular dynamics has taken the field off it.
    pub stream: Option<Stream>,
}

impl ChainRecord {
    /// The names and values of its entries in a header.
    pub(super) fn entries(self) -> impl Iterator<Item = (&'static str, String)> {
        let always = [
            ("SEQUENCE_NUMBER", self.sweep.to_string()),
            ("BETA", format!("{:?}", self.beta)),
            ("SEED", self.seed.to_string()),
        ];
        always.into_iter().chain(self.stream.map(|stream| ("STREAM", stream.0.to_string())))
    }

    /// The record among the `entry` of each name. Another code's beta may be of another action.
    pub(super) fn read<'a>(
        creator: Option<&str>,
        entry: impl Fn(&str) -> Option<&'a str>,
    ) -> Option<Self> {
        let number = |name| entry(name)?.parse().ok();
        let record = Self {
            beta: entry("BETA")?.parse().ok()?,
            seed: number("SEED")?,
            sweep: number("SEQUENCE_NUMBER")?,
            stream: number("STREAM").map(Stream),
        };
        (creator == Some("equigrid")).then_some(record)
    }
}
