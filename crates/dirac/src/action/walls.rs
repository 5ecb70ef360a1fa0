//! The fifth dimension of an action.

use std::fmt;
use std::str::FromStr;

use super::definition::{Action, Clover};
use super::text::number;
use crate::error::Error;

/// The parameters of Moebius domain-wall fermions. Their text is `LS:M5:B,C`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DomainWall {
    /// The extent of the fifth dimension: even, from 2 to 64.
    pub ls: usize,
    /// The height of the wall, between 0 and 4. The Wilson kernel has the mass `-m5`.
    pub m5: f64,
    /// Moebius's `b`, which is 1 for Shamir's action.
    pub b: f64,
    /// Moebius's `c`, which is 0 for Shamir's action. It must not exceed `b` in size.
    pub c: f64,
}

impl DomainWall {
    fn check(self) -> Result<Self, String> {
        let Self { ls, m5, b, c } = self;
        Err(if !(2..=64).contains(&ls) || ls % 2 == 1 {
            format!("Ls is {ls}, but must be even and from 2 to 64")
        } else if !(m5 > 0.0 && m5 < 4.0) {
            format!("M5 is {m5:?}, but must lie between 0 and 4")
        } else if !((1e-2..=1e2).contains(&b) && c.abs() <= b) {
            format!("b is {b:?} and c is {c:?}, but b must be from 0.01 to 100, and at least |c|")
        } else {
            return Ok(self);
        })
    }
}

impl FromStr for DomainWall {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let parts = Vec::from_iter(text.split([':', ',']).map(str::trim));
        let [ls, m5, b, c] = parts[..] else {
            return Err("expected LS:M5:B,C as in 12:1.8:1.5,0.5, or 16:1.8:1,0 for Shamir".into());
        };
        let ls = ls.parse().map_err(|_| format!("`{ls}` is no extent"))?;
        Self { ls, m5: number(m5)?, b: number(b)?, c: number(c)? }.check()
    }
}

impl fmt::Display for DomainWall {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{},{}", self.ls, self.m5, self.b, self.c)
    }
}

impl Action {
    /// The same with domain-wall fermions, and so without the clover term that [`new`](Self::new) gives.
    pub fn domain_wall(self, walls: DomainWall) -> Self {
        let csw = if self.csw == Self::new(0.0).csw { 0.0 } else { self.csw };
        Self { domain_wall: Some(walls), csw, ..self }
    }

    /// The Wilson action of its hops: with domain walls, that of mass `-M5`.
    pub fn kernel(self) -> Self {
        self.domain_wall.map_or(self, |walls| Self { mass: -walls.m5, domain_wall: None, ..self })
    }

    /// Succeeds unless it has domain walls, which `what` cannot go with.
    pub fn refuse_walls(&self, what: &'static str) -> Result<(), Error> {
        self.domain_wall.map_or(Ok(()), |_| Err(Error::NotWithWalls(what)))
    }

    pub(super) fn check_walls(&self) -> Result<(), Error> {
        let Some(walls) = self.domain_wall else { return Ok(()) };
        let wrong = |reason| Error::Setting { name: "domain_wall".into(), reason };
        walls.check().map_err(wrong)?;
        if !(self.mass > -1.0 && self.mass <= 1.0) {
            return Err(wrong(format!(
                "the mass is {:?}, but must be above -1 and at most 1",
                self.mass
            )));
        }
        let coefficients = [self.csw, self.cs.unwrap_or(0.0), self.ct.unwrap_or(0.0)];
        let others = [
            (coefficients != [0.0; 3] || self.clover != Clover::Linear, "a clover term (csw)"),
            (self.twist() != 0.0, "a twisted mass"),
            (self.open || self.cf != 1.0, "an open boundary"),
            ((self.xi0, self.nu) != (1.0, 1.0), "anisotropy"),
        ];
        others.iter().find(|other| other.0).map_or(Ok(()), |other| self.refuse_walls(other.1))
    }
}
