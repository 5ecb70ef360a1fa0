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

/// The place of a field with sea quarks in its chain.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SeaRecord {
    /// The gauge action and the quarks, on one line of printable ASCII without `<`, `>` or `&`.
    pub action: String,
    /// The trajectories since thermalisation.
    pub trajectory: u64,
}

/// The names and values that a header has beyond its format's own.
pub(super) type Entries = Vec<(&'static str, String)>;

impl SeaRecord {
    /// It has no `BETA`, from which a quenched chain would go on.
    pub(super) fn entries(&self) -> Entries {
        let is_plain = |letter: &char| (' '..='~').contains(letter) && !"<>&".contains(*letter);
        let action = self.action.chars().filter(is_plain).collect();
        vec![("SEQUENCE_NUMBER", self.trajectory.to_string()), ("ACTION", action)]
    }

    /// The record among the `entry` of each name.
    pub(super) fn read<'a>(
        creator: Option<&str>,
        entry: impl Fn(&str) -> Option<&'a str>,
    ) -> Option<Self> {
        let (action, trajectory) =
            (entry("ACTION")?.into(), entry("SEQUENCE_NUMBER")?.parse().ok()?);
        (creator == Some("equigrid")).then_some(Self { action, trajectory })
    }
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
