//! The indices of a place template or a family, and the way from an index to its position.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sant_check::hir::Family;
use sant_net::{Argument, Value};

/// A value as the key of a hash table.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Hashed(pub Argument);

/// An undefined real is never found again, which is right for a key.
impl Eq for Hashed {}

impl Hash for Hashed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        fn feed<H: Hasher>(argument: &Argument, state: &mut H) {
            match argument {
                Argument::Scalar(Value::Int(n)) => n.hash(state),
                // Adding 0 makes the two zeros one; the rotation brings a round number's bits to where they count.
                Argument::Scalar(Value::Real(x)) => (x + 0.0).to_bits().rotate_left(32).hash(state),
                Argument::Scalar(Value::Bool(b)) => b.hash(state),
                Argument::List(items) => items.iter().for_each(|item| feed(item, state)),
                Argument::Text(text) => text.hash(state),
                Argument::Variant(variant) => variant.number.hash(state),
                Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) => {
                    applied.arguments.iter().for_each(|(_, value)| feed(value, state));
                }
            }
        }
        feed(&self.0, state);
    }
}

pub(crate) fn as_int(argument: &Argument) -> Option<i64> {
    if let Argument::Scalar(Value::Int(n)) = argument { Some(*n) } else { None }
}

pub(crate) fn int(n: i64) -> Argument {
    Argument::Scalar(Value::Int(n))
}

/// The index that a binder's value gives: a record gives its first field.
pub(crate) fn index_of(bound: &Argument) -> Argument {
    match bound {
        Argument::Record(record) => record.arguments[0].1.clone(),
        other => other.clone(),
    }
}

/// Several indices as one key.
pub(crate) fn tuple(mut indices: Vec<Argument>) -> Argument {
    if indices.len() == 1 { indices.swap_remove(0) } else { Argument::List(indices.into()) }
}

fn parts(tuple: &Argument, arity: usize) -> &[Argument] {
    match tuple {
        Argument::List(parts) if arity != 1 => parts,
        _ => std::slice::from_ref(tuple),
    }
}

#[derive(Debug)]
pub(crate) struct Keys {
    /// With more than one index, each key is a list of them.
    pub list: Arc<[Argument]>,
    pub arity: usize,
    /// What the binders are bound to under each key. It is `list` but for records.
    bound: Arc<[Argument]>,
    positions: Positions,
}

#[derive(Debug)]
enum Positions {
    /// The ints from this one on.
    Consecutive(i64),
    /// So few that a search is quickest.
    Few,
    Table(FxHashMap<Hashed, usize>),
}

impl Keys {
    pub fn new(list: Arc<[Argument]>, arity: usize) -> Self {
        let first = list.first().and_then(as_int);
        let counts_up = |first: &i64| {
            list.iter().zip(0..).all(|(key, n)| first.checked_add(n).is_some_and(|n| as_int(key) == Some(n)))
        };
        let positions = match first.filter(counts_up) {
            Some(first) => Positions::Consecutive(first),
            None if list.len() <= 8 => Positions::Few,
            None => {
                Positions::Table(list.iter().enumerate().rev().map(|(at, key)| (Hashed(key.clone()), at)).collect())
            }
        };
        Keys { bound: list.clone(), list, arity, positions }
    }

    /// The keys of a family whose binders take the values `bound`.
    pub fn of_bound(bound: Arc<[Argument]>, arity: usize) -> Self {
        let is_record = |value: &Argument| matches!(value, Argument::Record(_));
        if !bound.first().is_some_and(|first| parts(first, arity).iter().any(is_record)) {
            return Keys::new(bound, arity);
        }
        let keys = bound.iter().map(|values| tuple(parts(values, arity).iter().map(index_of).collect()));
        Keys { bound: bound.clone(), ..Keys::new(keys.collect(), arity) }
    }

    pub fn has_records(&self) -> bool {
        !Arc::ptr_eq(&self.list, &self.bound)
    }

    /// The values of the binders under the key at `position`.
    pub fn bound_at(&self, position: usize) -> &[Argument] {
        parts(&self.bound[position], self.arity)
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// The first position of `key`.
    pub fn position(&self, key: &Argument) -> Option<usize> {
        match &self.positions {
            Positions::Consecutive(first) => {
                usize::try_from(as_int(key)?.checked_sub(*first)?).ok().filter(|at| *at < self.len())
            }
            Positions::Few => self.list.iter().position(|other| other == key),
            Positions::Table(table) => table.get(&Hashed(key.clone())).copied(),
        }
    }

    pub fn first_repeat(&self) -> Option<&Argument> {
        let repeats = |(at, key): &(usize, &Argument)| self.position(key).is_some_and(|first| first < *at);
        self.list.iter().enumerate().find(repeats).map(|(_, key)| key)
    }

    /// The indices that `key` is made of.
    pub fn indices<'a>(&self, key: &'a Argument) -> &'a [Argument] {
        parts(key, self.arity)
    }

    pub fn indices_at(&self, position: usize) -> &[Argument] {
        self.indices(&self.list[position])
    }

    /// `key` as it stands between brackets: `6`, or `1, 2`.
    pub fn spell(&self, key: &Argument) -> String {
        self.indices(key).iter().map(Argument::as_index).collect::<Vec<_>>().join(", ")
    }

    /// The name of one entry: `Req[6]`.
    pub fn name(&self, family: &str, position: usize) -> String {
        format!("{family}[{}]", self.spell(&self.list[position]))
    }

    /// The name of the member at `position` of what is declared as `name`, with or without a `family`.
    pub fn member_name(&self, name: &str, family: Option<&Family>, position: usize) -> String {
        if family.is_none_or(|family| family.is_optional) { name.to_owned() } else { self.name(name, position) }
    }

    /// What indices there are, for a message.
    pub fn summary(&self) -> String {
        match (&self.positions, &self.list[..]) {
            (_, []) => "it has no indices at all".into(),
            (_, [only]) => format!("its only index is {}", only.abridged()),
            (Positions::Consecutive(first), [.., last]) => format!("its indices are {first}..{last}"),
            _ => format!("its indices are {}", Argument::List(self.list.clone()).abridged()),
        }
    }
}
