//! The cycle of every model and every level.

/// The four steps of a cycle. A [`Level`](super::Level) takes them on fields, and a training on the
/// variables of a tape.
#[allow(missing_docs, reason = "`cycle` shows what each step is")]
pub trait Steps {
    type Vector;
    type Error;

    fn restrict(&mut self, b: &Self::Vector) -> Outcome<Self>;
    fn invert(&mut self, coarse_b: Self::Vector) -> Outcome<Self>;
    fn prolong(&mut self, coarse_u: Self::Vector) -> Outcome<Self>;
    fn smooth(&mut self, b: &Self::Vector, u: Self::Vector) -> Outcome<Self>;
}

/// The result of a step.
pub type Outcome<S> = Result<<S as Steps>::Vector, <S as Steps>::Error>;

/// `M b = smoother(b, PL(coarse(RL b)))`: Fig. 2 of the paper.
pub fn cycle<S: Steps>(mut steps: S, b: &S::Vector) -> Outcome<S> {
    let coarse_b = steps.restrict(b)?;
    let coarse_u = steps.invert(coarse_b)?;
    let u = steps.prolong(coarse_u)?;
    steps.smooth(b, u)
}
