//! Arrays as the vectors that solvers and multigrid know.

use std::borrow::{Borrow, Cow};
use std::marker::PhantomData;

use equigrid_lattice::{self as lattice, Columns, Field, Lattice, Real, Sites, Space};
use equigrid_linear::{self as linear, C64, Flat, Narrow, Vector};

use crate::algebra::Batch;
use crate::array::{Array, Format, Shape};
use crate::card::Card;

/// The [`Space`] of a card in precision `T`. In f32 it is a [back end](equigrid_classical::Backend).
#[derive(Clone, Copy, Debug)]
pub struct Gpu<T = f32>(PhantomData<T>);

impl<T: Real> Space for Gpu<T> {
    type Real = T;
    type Device = Card;
    type Vector = Array;

    fn upload(card: &Card, field: Field<T>) -> Array {
        Self::lend(card, &field).into_owned()
    }

    fn lend<'a>(card: &Card, field: &'a Field<T>) -> Cow<'a, Array> {
        Cow::Owned(Shape::of(card, field).or_failed(Array::upload(card, field)))
    }

    fn download(array: Array) -> Field<T> {
        let Shape { card, lattice, sites, components, .. } = &array.shape;
        let mut field = Field::scratch(lattice, *sites, *components);
        if card.noted(array.download(&mut field)).is_none() {
            field.reals_mut().fill(T::nan());
        }
        field
    }

    fn check(card: &Card) -> Result<(), linear::Error> {
        Ok(card.check()?)
    }
}

fn mismatch(expected: &Shape, found: &Shape) -> lattice::Error {
    let [expected, found] =
        [expected, found].map(|Shape { card, lattice, sites, components, format }| {
            format!(
                "{components} components in {} precision on {sites} of {lattice}, on {card:?}",
                format.name()
            )
        });
    lattice::Error::Shape { expected, found }
}

impl Vector for Array {
    fn zeros_like(&self) -> Self {
        self.shape.or_failed(Batch::whole(&self.shape).combine(None, &[], None))
    }

    fn scratch_like(&self) -> Self {
        self.shape.unwritten()
    }

    fn check_shape(&self, other: &Self) -> Result<(), linear::Error> {
        if self.shape == other.shape {
            Ok(())
        } else {
            Err(mismatch(&self.shape, &other.shape).into())
        }
    }

    fn combine(&mut self, own: C64, terms: &[(C64, &Self)]) {
        let own = (own != C64::ZERO).then_some((own, &*self));
        let sum = match *own.into_iter().chain(terms.iter().copied()).collect::<Vec<_>>() {
            [(C64::ONE, x)] if x.shape == self.shape => Ok(x.clone()),
            ref terms => Batch::whole(&self.shape).combine(None, terms, None),
        };
        *self = self.shape.or_failed(sum);
    }

    fn dot(&self, other: &Self) -> C64 {
        let mut out = [C64::ZERO];
        Self::dots(&[(self, other)], &mut out);
        out[0]
    }

    fn dots(pairs: &[(&Self, &Self)], out: &mut [C64]) {
        let Some((Self { shape, .. }, _)) = pairs.first() else { return };
        let sums = Batch::whole(shape).dots(pairs);
        if shape
            .card
            .noted(sums.and_then(|sums| sums.buffer.read(&mut out[..pairs.len()])))
            .is_none()
        {
            out.fill(f64::NAN.into());
        }
    }
}

impl Narrow for Array {
    type Single = Self;

    fn narrowed(&self, scale: f64) -> Self {
        let shape = self.shape.in_format(Format::Single);
        shape.or_failed(self.converted(&shape, scale.into(), None))
    }

    fn add_widened(&mut self, scale: f64, x: &Self) {
        assert_eq!(self.shape, x.shape.in_format(self.shape.format));
        *self = self.shape.or_failed(x.converted(&self.shape, scale.into(), Some(self)));
    }
}

impl Columns for Array {
    fn shape(&self) -> (&Lattice, Sites, usize) {
        (&self.shape.lattice, self.shape.sites, self.shape.components)
    }

    fn on(&self, sites: Sites) -> Self {
        if sites == self.shape.sites {
            return self.clone();
        }
        let shape = self.shape.on(sites);
        shape.or_failed(self.converted(&shape, C64::ONE, None))
    }

    fn split(&self, width: usize) -> Vec<Self> {
        let all = self.shape.components;
        (0..all).step_by(width).map(|first| self.slice(first, width.min(all - first))).collect()
    }

    fn stack(parts: &[impl Borrow<Self>]) -> Result<Self, lattice::Error> {
        let parts = || parts.iter().map(Borrow::<Self>::borrow);
        let joined = parts()
            .next()
            .cloned()
            .and_then(|first| parts().skip(1).try_fold(first, |whole, next| whole.joined(next)));
        let components = parts().map(|part| part.shape.components).sum();
        joined.map_or_else(|| Self::collect(components, parts().cloned().map(Ok)), Ok)
    }

    fn collect<E: From<lattice::Error>>(
        components: usize,
        parts: impl Iterator<Item = Result<Self, E>>,
    ) -> Result<Self, E> {
        let (mut whole, mut filled) = (None::<Self>, 0);
        for part in parts {
            let (part, expected) = (part?, whole.as_ref().map(|whole| whole.shape.clone()));
            let (width, shape) = (part.shape.components, part.shape.with(components));
            if expected.as_ref().is_some_and(|known| *known != shape) || filled + width > components
            {
                return Err(mismatch(&expected.unwrap_or(shape), &part.shape).into());
            }
            let out = whole.unwrap_or_else(|| shape.or_failed(shape.blank()));
            let copied = out.slice(filled, width).fill(shape.sites, (C64::ONE, &part), None);
            (whole, filled) = (Some(shape.or_failed(copied.map(|()| out))), filled + width);
        }
        let (expected, found) = (format!("{components} components"), filled.to_string());
        Ok(whole
            .filter(|_| filled == components)
            .ok_or(lattice::Error::Shape { expected, found })?)
    }
}

impl Array {
    /// Succeeds if it holds columns of `width` components, and has all else of `shape`.
    pub(crate) fn check(&self, shape: &Shape, width: usize) -> Result<usize, linear::Error> {
        let columns = self.columns(&shape.lattice, shape.sites, width)?;
        let expected = shape.with(columns * width);
        if self.shape == expected {
            Ok(columns)
        } else {
            Err(mismatch(&expected, &self.shape).into())
        }
    }

    /// [`apply_many`](linear::Operator::apply_many) in one sweep.
    pub(crate) fn apply_together(
        operator: &dyn linear::Operator<Self>,
        xs: &[&Self],
        outs: &mut [&mut Self],
    ) -> Result<(), linear::Error> {
        if xs.is_empty() {
            return Ok(());
        }
        Ok(operator.applied(&Self::stack(xs)?)?.unstack_into(outs)?)
    }
}
