//! The colour classes of a symmetric net. A class becomes a range of ints, and a colour one of them.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use sant_syntax::quote_name;

use super::multiset::{Axis, Set};
use crate::write::{Comparison, Expr, Names, Type, put};

sant_diagnostics::id_type!(pub ClassId);
sant_diagnostics::id_type!(pub VariableId);

pub struct Class {
    /// The `let` that lists its colours.
    pub name: String,
    first: Expr,
    last: Expr,
    /// The first colour is the successor of the last.
    pub wraps: bool,
    /// Its first list names its colours one by one.
    pub is_enumeration: bool,
    /// The last colour of each static subclass, and the list of its colours.
    subclasses: Vec<(Expr, Expr)>,
}

/// One list of colours in the definition of a class.
pub enum Listing {
    /// The id and the name of each colour.
    Named(Vec<(String, String)>),
    /// The colours from `prefix` and `first` to `prefix` and `last`.
    Interval { prefix: String, first: Expr, last: Expr },
}

#[derive(Clone)]
pub struct Colour {
    pub class: ClassId,
    pub value: Expr,
}

/// What a declared id stands for.
#[derive(Clone)]
pub enum Meaning {
    /// A class, or a product of classes.
    Domain(Vec<ClassId>),
    Subclass(ClassId, Set),
    Colour(Colour),
    /// A variable over a product is one variable for each of its classes.
    Variable(Vec<VariableId>),
}

/// The variables that a transition uses. It has one instance for each choice of their colours within the `bounds`.
#[derive(Default)]
pub struct Binding {
    pub variables: BTreeSet<VariableId>,
    /// That each successor exists, in a class that does not wrap.
    pub bounds: Vec<Expr>,
}

/// Colours that are named by a prefix and a number.
struct Interval {
    class: ClassId,
    numbers: [Expr; 2],
    /// What is added to a colour's number to give its value.
    shift: Expr,
}

#[derive(Default)]
pub struct Colours {
    classes: Vec<Class>,
    variables: Vec<Colour>,
    meanings: FxHashMap<String, Meaning>,
    intervals: FxHashMap<String, Vec<Interval>>,
    /// The name of a coloured place's first index, of its second, and so on.
    binders: Vec<String>,
    /// The `let`s of the classes, subclasses and named colours.
    pub declarations: String,
}

fn sum(left: &Expr, right: &Expr) -> Expr {
    match (left.as_int(), right.as_int()) {
        (_, Some(amount)) => left.clone().offset(amount),
        (Some(amount), None) => right.clone().offset(amount),
        (None, None) => left.clone().plus(right.clone()),
    }
}

fn difference(left: &Expr, right: &Expr) -> Expr {
    right.as_int().map_or_else(|| left.clone().minus(right.clone()), |amount| left.clone().offset(-amount))
}

fn range(first: &Expr, last: &Expr) -> String {
    format!("{}..{}", first.clone().bound(), last.clone().bound())
}

impl Colours {
    pub fn class(&self, id: ClassId) -> &Class {
        &self.classes[id.index()]
    }

    pub fn variable(&self, id: VariableId) -> &Colour {
        &self.variables[id.index()]
    }

    /// Gives `id` a meaning, unless it has one: GreatSPN takes the first class that has a colour of some name.
    pub fn declare(&mut self, id: &str, meaning: Meaning) {
        self.meanings.entry(id.into()).or_insert(meaning);
    }

    /// Adds a class from its lists of colours, each with the name of the subclass that it is, if it has one.
    /// The colours of a lone interval keep their numbers; all others count from 1.
    pub fn add_class(
        &mut self,
        name: &str,
        wraps: bool,
        listings: Vec<(Listing, Option<String>)>,
        names: &mut Names,
    ) -> ClassId {
        let (class, name) = (ClassId::new(self.classes.len()), names.fresh(name));
        let first = match &listings[..] {
            [(Listing::Interval { first, .. }, _)] => first.clone(),
            _ => Expr::int(1),
        };
        let is_enumeration = matches!(listings.first(), Some((Listing::Named(_), _)));
        let (is_alone, mut last) = (listings.len() == 1, first.clone().offset(-1));
        let (mut lets, mut subclasses) = (String::new(), vec![]);
        for (listing, subclass) in listings {
            let start = last.clone().offset(1);
            match listing {
                Listing::Named(colours) => {
                    let before = last.clone();
                    for (number, (id, title)) in (1..).zip(colours) {
                        last = before.clone().offset(number);
                        let mut value = last.clone();
                        if quote_name(&title) == title {
                            value = Expr::index(names.fresh(&title), true);
                            put!(lets, "let {value} = {last};");
                        }
                        self.declare(&id, Meaning::Colour(Colour { class, value }));
                    }
                }
                Listing::Interval { prefix, first, last: end } => {
                    let shift = if is_alone { Expr::int(0) } else { difference(&last, &first.clone().offset(-1)) };
                    last = sum(&shift, &end);
                    self.intervals.entry(prefix).or_default().push(Interval { class, numbers: [first, end], shift });
                }
            }
            let mut list = Expr::atom(range(&start, &last), Type::Int);
            if let Some(subclass) = subclass {
                let written = names.fresh(&subclass);
                put!(lets, "let {written} = {list};");
                list = Expr::atom(written, Type::Int);
                self.declare(&subclass, Meaning::Subclass(class, Set::Many(list.clone())));
            }
            subclasses.push((last.clone(), list));
        }
        put!(self.declarations, "let {name} = {};\n{lets}", range(&first, &last));
        self.classes.push(Class { name, first, last, wraps, is_enumeration, subclasses });
        class
    }

    pub fn add_variable(&mut self, id: &str, name: &str, domain: &[ClassId], names: &mut Names) {
        let mut variables = vec![];
        for &class in domain {
            let is_natural = self.class(class).first.literal.is_some_and(|first| first >= 0.0);
            variables.push(VariableId::new(self.variables.len()));
            self.variables.push(Colour { class, value: Expr::index(names.fresh(name), is_natural) });
        }
        self.declare(id, Meaning::Variable(variables));
    }

    pub fn meaning(&self, id: &str) -> Option<Meaning> {
        self.meanings.get(id).cloned().or_else(|| self.numbered(id).map(Meaning::Colour))
    }

    /// The colour of an interval that is called `name`. A prefix may itself end in digits.
    fn numbered(&self, name: &str) -> Option<Colour> {
        const MOST_DIGITS: usize = 9;
        let digits = name.bytes().rev().take(MOST_DIGITS).take_while(u8::is_ascii_digit).count();
        (name.len() - digits..name.len()).find_map(|split| {
            let number: i64 = name[split..].parse().ok()?;
            let holds = |interval: &&Interval| {
                let [first, last] = &interval.numbers;
                first.as_int().is_none_or(|first| first <= number) && last.as_int().is_none_or(|last| number <= last)
            };
            let interval = self.intervals.get(&name[..split])?.iter().find(holds)?;
            Some(Colour { class: interval.class, value: interval.shift.clone().offset(number) })
        })
    }

    /// The indices of a place of this `domain`.
    pub fn axes(&mut self, domain: &[ClassId], names: &mut Names) -> Vec<Axis> {
        while self.binders.len() < domain.len() {
            self.binders.push(names.fresh(["i", "j", "k"][self.binders.len() % 3]));
        }
        let axis = |(class, binder): (&ClassId, &String)| Axis {
            class: *class,
            binder: binder.clone(),
            range: self.class(*class).name.clone(),
        };
        domain.iter().zip(&self.binders).map(axis).collect()
    }

    /// The successor of a colour for a `step` of 1, and its predecessor for -1. That it exists goes to `bounds`.
    pub fn neighbour(&self, colour: Colour, step: i64, bounds: &mut Vec<Expr>) -> Colour {
        let Class { first, last, wraps, .. } = self.class(colour.class);
        if *wraps {
            let size = difference(last, &first.clone().offset(-1));
            let position = difference(&colour.value, &first.clone().offset(-step)).modulo(size);
            return Colour { value: sum(&position, first), ..colour };
        }
        bounds.push(match step {
            1 => colour.value.clone().compare(Comparison::Less, last.clone()),
            _ => colour.value.clone().compare(Comparison::Greater, first.clone()),
        });
        Colour { value: colour.value.offset(step), ..colour }
    }

    /// The colour's position in its class, from 1.
    pub fn position(&self, colour: &Colour) -> Expr {
        difference(&colour.value, &self.class(colour.class).first.clone().offset(-1))
    }

    /// The static subclass that holds the colour.
    pub fn subclass_of(&self, colour: &Colour) -> Set {
        let class = self.class(colour.class);
        let Some(((_, final_list), earlier)) = class.subclasses.split_last() else {
            return Set::Many(Expr::atom(&class.name, Type::Int));
        };
        let arm = |(last, list): &(Expr, Expr)| {
            (colour.value.clone().compare(Comparison::LessOrEqual, last.clone()), list.clone())
        };
        Set::Many(Expr::conditional(earlier.iter().map(arm).collect(), final_list.clone()))
    }

    /// Whether a colour of one class may stand for one of the other: PNML tells ranges of ints by their ends alone.
    pub fn have_same_colours(&self, one: ClassId, other: ClassId) -> bool {
        let ends = |id| range(&self.class(id).first, &self.class(id).last);
        one == other || ends(one) == ends(other)
    }
}
