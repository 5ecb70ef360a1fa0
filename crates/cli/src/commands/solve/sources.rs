//! The right-hand sides of `equigrid solve`.

use std::path::{Path, PathBuf};

use equigrid_dirac::SPINOR;
use equigrid_dirac::gamma::Basis;
use equigrid_gauge::Smearing;
use equigrid_hadrons::{self as hadrons, Momentum, QuarkSmearing, Shape, Wuppertal, random_source};
use equigrid_io::SpinorFile;
use equigrid_lattice::{Field, Lattice, Seed};
use equigrid_quark::Dirac;

use super::names::{FIELD, MASS, Pattern};
use super::spinor_files;
use crate::failure::Failure;
use crate::settings::{Record, Settings};

const RANDOM: &str = "random";
const SHAPES: [&str; 4] = ["point", "wall", "z2", "z4"];

const SOURCES: &str = "Sources";

#[derive(clap::Args)]
pub(super) struct SourceFlags {
    /// random, point, point:X,Y,Z,T, wall:T, z2:T, z4:T or a file like those of -o [default: random, or
    /// point for correlators]
    #[arg(long, value_name = "SOURCE", help_heading = SOURCES)]
    source: Option<PathBuf>,
    /// The number of random or noise sources [default: 1]
    #[arg(long, value_name = "N", help_heading = SOURCES)]
    sources: Option<usize>,
    /// The momentum of a wall or of noise, in units of 2 pi / L
    #[arg(long, value_name = "NX,NY,NZ", allow_hyphen_values = true, help_heading = SOURCES)]
    momentum: Option<Momentum>,
    /// Smear the source by N steps of (1 + ALPHA H) / (1 + 6 ALPHA)
    #[arg(long, value_name = "N:ALPHA", help_heading = SOURCES)]
    wuppertal: Option<Wuppertal>,
    /// The links in H, as in ape3d:N:ALPHA or stout3d:N:RHO [default: the thin links]
    #[arg(long, value_name = "SMEARING", help_heading = SOURCES)]
    wuppertal_links: Option<Smearing>,
}

/// The sources that are asked for, on any lattice.
pub(super) struct SourcePlan {
    kind: Kind,
    /// For the kinds that have any number.
    count: Option<usize>,
    pub(super) momentum: Option<Momentum>,
    pub(super) wuppertal: Option<Wuppertal>,
    pub(super) links: Option<Smearing>,
}

enum Kind {
    Random,
    Shaped(Shape),
    File(Pattern),
}

/// Sources that are made or read one at a time, in our basis.
pub(super) struct Sources {
    origin: Origin,
    pub(super) count: usize,
    pub(super) smearing: Option<QuarkSmearing>,
}

enum Origin {
    Random(Lattice, Seed),
    Shaped(hadrons::Sources),
    File(SpinorFile, Basis),
}

impl Kind {
    fn new(name: PathBuf) -> Result<Self, Failure> {
        let text = name.to_string_lossy().to_lowercase();
        let is_shape = SHAPES.contains(&text.split(':').next().unwrap_or_default());
        match text.parse() {
            // Only `point` and `random` themselves come before a file of that name.
            _ if name.is_file() && name != Path::new("point") && name != Path::new(RANDOM) => {
                Ok(Self::File(Pattern(name)))
            }
            _ if text.contains(FIELD) || text.contains(MASS) => Ok(Self::File(Pattern(name))),
            _ if text == RANDOM => Ok(Self::Random),
            Ok(shape) => Ok(Self::Shaped(shape)),
            Err(error) if is_shape || text.contains(':') => {
                Err(Failure::usage(format!("--source is no file: {error}")))
            }
            Err(_) => Ok(Self::File(Pattern(name))),
        }
    }
}

impl SourcePlan {
    /// Sources `for_correlators` are twelve, and a point by default.
    pub(super) fn new(
        flags: &SourceFlags,
        settings: &Settings,
        for_correlators: bool,
    ) -> Result<Self, Failure> {
        let usual = if for_correlators { "point" } else { RANDOM };
        let kind = Kind::new(settings.or(flags.source.clone(), "source")?.unwrap_or(usual.into()))?;
        let is_counted = match kind {
            Kind::Random => true,
            Kind::Shaped(shape) => shape.is_noise() && !for_correlators,
            Kind::File(_) => false,
        };
        let plan = Self {
            kind,
            count: is_counted.then_some(settings.count(flags.sources, "sources")?.unwrap_or(1)),
            momentum: settings.parsed(flags.momentum, "momentum")?,
            wuppertal: settings.parsed(flags.wuppertal, "wuppertal")?,
            links: settings.parsed(flags.wuppertal_links, "wuppertal_links")?,
        };
        let takes_momentum = plan.shape().is_some_and(|shape| !matches!(shape, Shape::Point(_)));
        Err(Failure::usage(if for_correlators && plan.shape().is_none() {
            "--correlators needs a --source that is a point, a wall or noise"
        } else if flags.sources.is_some() && !is_counted {
            "--sources counts random or noise sources: a point, a wall and the sources of \
             --correlators are twelve, and a file has its own"
        } else if plan.momentum.is_some_and(|p| p != Momentum::default()) && !takes_momentum {
            "--momentum needs a --source that is a wall or noise; a point takes --sink-momentum"
        } else if plan.links.is_some() && plan.wuppertal.is_none() {
            "--wuppertal-links names the links of --wuppertal, which is not given"
        } else {
            return Ok(plan);
        }))
    }

    /// Their number, or that of a propagator if only their file can tell.
    pub(super) fn expected_count(&self) -> usize {
        self.count.unwrap_or(SPINOR)
    }

    pub(super) fn shape(&self) -> Option<Shape> {
        if let Kind::Shaped(shape) = self.kind { Some(shape) } else { None }
    }

    pub(super) fn file(&self) -> Option<&Pattern> {
        if let Kind::File(path) = &self.kind { Some(path) } else { None }
    }

    /// The factor that makes the pion of the solutions' norms, if they give one: noise is averaged.
    pub(super) fn pion_weight(&self) -> Option<f64> {
        self.shape().map(|_| 1.0 / self.count.unwrap_or(1) as f64)
    }

    pub(super) fn record(&self, record: Record) -> Record {
        let source = match &self.kind {
            Kind::Random => RANDOM.into(),
            Kind::Shaped(shape) => shape.to_string(),
            Kind::File(path) => path.0.to_string_lossy().into(),
        };
        (record.with("source", source).with_any("sources", self.count))
            .with_any("momentum", self.momentum.map(|momentum| momentum.to_string()))
            .with_any("wuppertal", self.wuppertal.map(|wuppertal| wuppertal.to_string()))
            .with_any("wuppertal_links", self.links.map(|links| links.to_string()))
    }

    /// The sources for `dirac`, which is on the gauge file `field`, at `mass`. Their spins count in `basis`.
    pub(super) fn open(
        &self,
        (dirac, field, mass): (&Dirac, &Path, f64),
        basis: Basis,
        seed: Seed,
    ) -> Result<Sources, Failure> {
        let smearing = self.wuppertal.map(|wuppertal| dirac.quark_smearing(wuppertal, self.links));
        let (lattice, smearing) = (dirac.lattice(), smearing.transpose()?);
        let (origin, count) = match &self.kind {
            Kind::Random => (Origin::Random(lattice.clone(), dirac.source_seed(seed)?), self.count),
            Kind::File(path) => {
                let file = spinor_files::open(&path.at(field, mass), (lattice, basis))?;
                let count = file.count();
                (Origin::File(file, basis), Some(count))
            }
            Kind::Shaped(shape) => {
                let mut sources = dirac
                    .sources(*shape)?
                    .momentum(self.momentum.unwrap_or_default())?
                    .basis(basis)
                    .seed(seed);
                if self.count.is_none() {
                    sources = sources.diluted();
                }
                if let Some(smearing) = &smearing {
                    sources = sources.smearing(smearing)?;
                }
                (Origin::Shaped(sources), self.count)
            }
        };
        Ok(Sources { origin, count: count.unwrap_or(SPINOR), smearing })
    }
}

impl Sources {
    pub(super) fn shaped(&self) -> Option<&hadrons::Sources> {
        if let Origin::Shaped(sources) = &self.origin { Some(sources) } else { None }
    }

    /// The length of the leading axis of a NumPy file of solutions, if it has one.
    pub(super) fn leading_axis(&self) -> Option<usize> {
        let has_one = matches!(&self.origin, Origin::File(file, _) if file.has_leading_axis());
        (has_one || self.count > 1).then_some(self.count)
    }

    pub(super) fn get(&self, index: usize) -> Result<Field<f64>, Failure> {
        let plain = match &self.origin {
            Origin::Shaped(sources) => return Ok(sources.get(index)?),
            Origin::Random(lattice, seed) => random_source(lattice, *seed, index),
            Origin::File(file, basis) => basis.import(&file.read(index)?)?,
        };
        Ok(match &self.smearing {
            Some(smearing) => smearing.apply(&plain)?,
            None => plain,
        })
    }
}
