//! The steps that update lists are made of.

use sant_engine::{Cell, Engine, Guard, mass_action};
use sant_net::{ActivityId, ExprId, Net, Node, PlaceId, Unary};

use crate::model::{ObservableId, Reader, Slot, TermId};

/// A [`Guard`] in half the space. Its ends stand for all that lies beyond them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Test {
    place: PlaceId,
    low: i32,
    high: i32,
}

impl Test {
    fn new(Guard { place, low, high }: Guard) -> Option<Self> {
        let narrow = |end: Cell| match end {
            Cell::MIN => Some(i32::MIN),
            Cell::MAX => Some(i32::MAX),
            _ => i32::try_from(end).ok().filter(|end| ![i32::MIN, i32::MAX].contains(end)),
        };
        Some(Test { place, low: narrow(low)?, high: narrow(high)? })
    }

    fn always(place: PlaceId) -> Self {
        Test { place, low: i32::MIN, high: i32::MAX }
    }

    #[inline]
    fn holds(self, marking: &[Cell]) -> bool {
        let cell = marking[self.place.index()].clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        (self.low <= cell) & (cell <= self.high)
    }
}

/// A rate that is a constant times two cells while two tests hold. What it does not need reads the cell that holds 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlainRate {
    pub slot: Slot,
    constant: f64,
    factors: [PlaceId; 2],
    tests: [Test; 2],
}

impl PlainRate {
    pub fn new(engine: &Engine, activity: ActivityId, rate: ExprId, slot: Slot, one: PlaceId) -> Option<Self> {
        let (guards, true) = engine.guards(activity) else { return None };
        let product = mass_action(engine.net(), rate)?;
        let is_implied =
            |guard: &&Guard| guard.low <= 1 && guard.high == Cell::MAX && product.places.contains(&guard.place);
        let tests: Vec<Test> =
            guards.iter().filter(|guard| !is_implied(guard)).copied().map(Test::new).collect::<Option<_>>()?;
        (product.places.len() <= 2 && tests.len() <= 2).then(|| PlainRate {
            slot,
            constant: product.constant,
            factors: [0, 1].map(|position| product.places.get(position).copied().unwrap_or(one)),
            tests: [0, 1].map(|position| tests.get(position).copied().unwrap_or(Test::always(one))),
        })
    }

    pub fn has_tests(&self) -> bool {
        self.tests.iter().any(|test| *test != Test::always(test.place))
    }

    #[inline]
    pub fn untested(&self, marking: &[Cell]) -> f64 {
        marking[self.factors[0].index()] as f64 * marking[self.factors[1].index()] as f64 * self.constant
    }

    #[inline]
    pub fn value(&self, marking: &[Cell]) -> f64 {
        let holds = self.tests[0].holds(marking) & self.tests[1].holds(marking);
        f64::from_bits(self.untested(marking).to_bits() & 0_u64.wrapping_sub(holds.into()))
    }
}

/// A term of a running sum that is the content of a place, or a test of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct PlainTerm {
    pub term: TermId,
    pub sum_place: PlaceId,
    test: Test,
    is_content: bool,
}

impl PlainTerm {
    pub fn new(net: &Net, term: TermId, sum_place: PlaceId, expr: ExprId) -> Option<Self> {
        match net[expr].node {
            Node::Unary(Unary::ToInt, inner) => PlainTerm::new(net, term, sum_place, inner),
            Node::Place(place) => Some(PlainTerm { term, sum_place, test: Test::always(place), is_content: true }),
            _ => Some(PlainTerm { term, sum_place, test: Test::new(Guard::of(net, expr)?)?, is_content: false }),
        }
    }

    #[inline]
    pub fn value(&self, marking: &[Cell]) -> Cell {
        if self.is_content { marking[self.test.place.index()] } else { self.test.holds(marking).into() }
    }
}

/// The place becomes `(content & kept) + added`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Store {
    pub place: PlaceId,
    pub kept: i32,
    pub added: Cell,
}

/// A step whose indices (of places, slots, terms and so on) can be moved.
pub(crate) trait Indexed: Copy + PartialEq {
    /// Itself, with each index replaced by `f` of it and that of `other`.
    fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32 + Copy) -> Self;
}

macro_rules! indexed {
    ($($id:ident)*; $($step:ident { $($field:ident),* })*) => {
        $(impl Indexed for $id {
            #[inline(always)]
            fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32 + Copy) -> Self {
                $id(f(self.0, other.0))
            }
        })*
        $(impl Indexed for $step {
            #[inline(always)]
            fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32 + Copy) -> Self {
                $step { $($field: self.$field.zip(other.$field, f),)* ..self }
            }
        })*
    };
}

indexed! {
    ActivityId PlaceId Slot TermId ObservableId;
    Test { place } PlainRate { slot, factors, tests } PlainTerm { term, sum_place, test } Store { place }
}

impl<T: Indexed> Indexed for [T; 2] {
    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32 + Copy) -> Self {
        [self[0].zip(other[0], f), self[1].zip(other[1], f)]
    }
}

impl Indexed for Reader {
    #[inline(always)]
    fn zip(self, other: Self, f: impl Fn(u32, u32) -> u32 + Copy) -> Self {
        match (self, other) {
            (Reader::Exponential(a), Reader::Exponential(b)) => Reader::Exponential(a.zip(b, f)),
            (Reader::Timer(a), Reader::Timer(b)) => Reader::Timer(a.zip(b, f)),
            (Reader::Instantaneous(a), Reader::Instantaneous(b)) => Reader::Instantaneous(a.zip(b, f)),
            (Reader::Observable(a), Reader::Observable(b)) => Reader::Observable(a.zip(b, f)),
            (Reader::Term(a), Reader::Term(b)) => Reader::Term(a.zip(b, f)),
            (Reader::Subscriber(a), Reader::Subscriber(b)) => Reader::Subscriber(a.zip(b, f)),
            _ => self,
        }
    }
}

/// The same step in each of a row of like activities: that of the first, and how far each index moves to the next.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Strided<T> {
    first: T,
    stride: T,
}

impl<T: Indexed> Strided<T> {
    pub fn new(first: T, second: T) -> Self {
        Strided { first, stride: second.zip(first, u32::wrapping_sub) }
    }

    #[inline(always)]
    pub fn at(&self, position: u32) -> T {
        self.first.zip(self.stride, |first, stride| first.wrapping_add(stride.wrapping_mul(position)))
    }
}
