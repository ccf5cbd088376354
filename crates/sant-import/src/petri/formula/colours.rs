//! GreatSPN's colour terms (`x++`), tests (`x in Sub`) and multisets (`2[x != y]<x, All - y> + #P`).

use super::{COMPARISON, Parser, comparison};
use crate::codes;
use crate::petri::colour::{ClassId, Colour, Meaning};
use crate::petri::multiset::{self, Axis, Multiset, Set};
use crate::report::Fault;
use crate::write::{Expr, Type};

impl<'a> Parser<'a> {
    pub(super) fn is_at_colour(&self) -> bool {
        let name = self.cursor.peek().text;
        let is_colour = matches!(self.net.colours.meaning(name), Some(Meaning::Colour(_) | Meaning::Variable(_)));
        let is_number = name.starts_with(|first: char| first.is_ascii_digit());
        name == "@" || is_colour && !is_number && self.constant(name).is_none()
    }

    /// One colour. What must hold for it to exist goes to `bounds`.
    fn colour(&mut self, bounds: &mut Vec<Expr>) -> Result<Colour, Fault> {
        let colours = &self.net.colours;
        let token = self.cursor.peek().clone();
        let mut colour = match colours.meaning(token.text) {
            _ if token.text == "@" => self.component()?,
            Some(Meaning::Colour(colour)) => colour,
            Some(Meaning::Variable(ids)) if let [id] = ids[..] => {
                let why = || Fault::new(token.range.clone(), "a colour variable belongs to a transition or its arcs");
                self.binding.as_mut().ok_or_else(why)?.variables.insert(id);
                colours.variable(id).clone()
            }
            _ => return Err(self.cursor.expected("a colour or a colour variable")),
        };
        self.cursor.take();
        while matches!(self.cursor.peek().text, "++" | "--") {
            let step = self.cursor.take();
            colour = colours.neighbour(colour, if step.text == "++" { 1 } else { -1 }, bounds);
            Fault::check_depth(self.limits, colour.value.depth.max(bounds.len()), &step.range)?;
        }
        Ok(colour)
    }

    /// `@[i]`, up to its last token.
    fn component(&mut self) -> Result<Colour, Fault> {
        self.cursor.expect("@")?;
        self.cursor.expect("[")?;
        let number = self.cursor.take();
        let axis = number.text.parse().ok().and_then(|position: usize| self.filtered.get(position));
        match axis {
            Some(axis) if self.cursor.peek().text == "]" => Ok(Colour { class: axis.class, value: axis.index() }),
            _ => Err(Fault::new(number.range, "this is not a component of a tuple that is being filtered")),
        }
    }

    /// A colour on an arc: an instance of the transition for which it does not exist is dropped.
    fn existing_colour(&mut self) -> Result<Colour, Fault> {
        let (start, mut bounds) = (self.cursor.start(), vec![]);
        let colour = self.colour(&mut bounds)?;
        if !bounds.is_empty() {
            let is_of_variable = self.filtered.is_empty();
            match self.binding.as_mut().filter(|binding| is_of_variable && !binding.variables.is_empty()) {
                Some(binding) => binding.bounds.extend(bounds),
                None => return Err(Fault::new(self.cursor.since(start), "this class is not `circular`")),
            }
        }
        Ok(colour)
    }

    fn check_class(&self, found: ClassId, wanted: ClassId, start: usize) -> Result<(), Fault> {
        if found == wanted {
            return Ok(());
        }
        let [found, wanted] = [found, wanted].map(|class| self.net.colours.class(class).name.trim_matches('`'));
        Err(Fault::new(self.cursor.since(start), format!("this is of the class `{found}`, and not of `{wanted}`")))
    }

    /// A comparison of two colours, which fails if one does not exist, or a test with `in` or `!in`.
    pub(super) fn colour_test(&mut self) -> Result<Expr, Fault> {
        let mut conditions = vec![];
        let left = self.colour(&mut conditions)?;
        if let Some(comparison) = comparison(self.cursor.peek().text) {
            self.cursor.take();
            let start = self.cursor.start();
            let right = self.colour(&mut conditions)?;
            self.check_class(right.class, left.class, start)?;
            conditions.push(left.value.compare(comparison, right.value));
            return Ok(Expr::all(conditions));
        }
        let is_negated = self.cursor.eat("!");
        if !self.cursor.eat("in") {
            return Err(self.cursor.expected("a comparison or `in` after a colour"));
        }
        let is_in = self.set(left.class)?.contains(left.value);
        conditions.push(if is_negated { is_in.not() } else { is_in });
        Ok(Expr::all(conditions))
    }

    /// `CN[colour]`, after the name.
    pub(super) fn colour_number(&mut self) -> Result<Expr, Fault> {
        self.cursor.expect("[")?;
        let colour = self.existing_colour()?;
        self.cursor.expect("]")?;
        Ok(self.net.colours.position(&colour))
    }

    /// `Card[multiset]`, after the name. The first place, constant or tuple in it gives its domain.
    pub(super) fn cardinality(&mut self) -> Result<Expr, Fault> {
        let start = self.cursor.start();
        self.cursor.expect("[")?;
        if self.cursor.peek().text == "#"
            && self.cursor.ahead(2).text == "]"
            && let Some(place) = self.place(self.cursor.ahead(1).text)
        {
            for _ in 0..3 {
                self.cursor.take();
            }
            return Ok(place.total());
        }
        let why = "the colour domain of this multiset is not clear";
        let axes = self.domain_ahead().ok_or_else(|| Fault::new(self.cursor.since(start), why))?;
        let outer = std::mem::take(&mut self.filtered);
        let tokens = self.multiset(axes)?;
        self.filtered = outer;
        self.cursor.expect("]")?;
        Ok(tokens.size(axes))
    }

    fn domain_ahead(&self) -> Option<&'a [Axis]> {
        let opening = (0..).take_while(|distance| self.cursor.ahead(*distance).text == "(").count();
        if let Some((_, axes, _)) = self.named_multiset(opening) {
            return Some(axes);
        }
        let words =
            (0..).map(|distance| self.cursor.ahead(distance).text).take_while(|word| !matches!(*word, ">" | ""));
        let tuple: Vec<_> = words.skip_while(|word| *word != "<").collect();
        let class_of = |word: &&str| match self.net.colours.meaning(word)? {
            Meaning::Domain(classes) => classes.first().copied(),
            Meaning::Subclass(class, _) | Meaning::Colour(Colour { class, .. }) => Some(class),
            Meaning::Variable(ids) => Some(self.net.colours.variable(*ids.first()?).class),
        };
        let classes: Vec<_> = tuple.split(|word| *word == ",").map(|words| words.iter().find_map(class_of)).collect();
        let mut domains = self.net.places.iter().map(|place| &place.axes[..]);
        domains.find(|axes| axes.iter().map(|axis| Some(axis.class)).eq(classes.iter().copied()))
    }

    /// The coloured place or constant that stands `distance` ahead: its name, its axes, and the number of its tokens.
    fn named_multiset(&self, distance: usize) -> Option<(Expr, &'a [Axis], usize)> {
        let (whole, axes, length) = match self.cursor.ahead(distance).text {
            "#" => self.place(self.cursor.ahead(distance + 1).text).map(|place| (place.marking(), &place.axes, 2))?,
            name => {
                let constant = &self.net.constants[*self.net.constant_ids.get(name)?];
                (constant.name.clone(), &constant.axes, 1)
            }
        };
        (!axes.is_empty()).then_some((whole, &axes[..], length))
    }

    /// Some colours of `class`.
    fn set(&mut self, class: ClassId) -> Result<Set, Fault> {
        let (start, colours) = (self.cursor.start(), &self.net.colours);
        let all = |class| Set::Many(Expr::atom(&colours.class(class).name, Type::Int));
        let name = self.cursor.peek().text;
        let (found, set) = match colours.meaning(name) {
            _ if self.cursor.eat("All") => (class, all(class)),
            _ if self.cursor.eat("Subclass") => {
                self.cursor.expect("[")?;
                let colour = self.existing_colour()?;
                self.cursor.expect("]")?;
                (colour.class, colours.subclass_of(&colour))
            }
            Some(Meaning::Domain(classes)) if let [found] = classes[..] => {
                self.cursor.take();
                (found, all(found))
            }
            Some(Meaning::Subclass(found, set)) => {
                self.cursor.take();
                (found, set)
            }
            _ => self.existing_colour().map(|colour| (colour.class, Set::One(colour.value)))?,
        };
        self.check_class(found, class, start).map(|()| set)
    }

    /// One component of a tuple. GreatSPN's editor takes its `+` and `-` as the union and the difference of sets.
    fn component_set(&mut self, class: ClassId) -> Result<Set, Fault> {
        let mut set = self.set(class)?;
        while matches!(self.cursor.peek().text, "+" | "-") {
            let operator = self.cursor.take();
            let right = self.set(class)?;
            if operator.text == "+" && self.binding.is_some() {
                let reading = "this `+` was taken as a union, so a colour that is on both sides counts once";
                let fault = Fault::of(codes::READING, operator.range.clone(), reading);
                self.warnings.push(fault.help("to count it twice, write the sum of two tuples"));
            }
            set = if operator.text == "+" { set.union(right) } else { set.without(right) };
            Fault::check_depth(self.limits, set.index().depth, &operator.range)?;
        }
        Ok(set)
    }

    /// The tokens for a place with these `axes`: a number if it has none.
    pub fn multiset(&mut self, axes: &[Axis]) -> Result<Multiset, Fault> {
        if axes.is_empty() {
            return self.value(super::Wanted::COUNT).map(Multiset::plain);
        }
        self.nested(|parser| {
            let (mut added, mut taken) = (parser.term(axes)?, Multiset::EMPTY);
            loop {
                if parser.cursor.eat("+") {
                    added = added.plus(parser.term(axes)?, axes);
                } else if parser.cursor.eat("-") {
                    taken = taken.plus(parser.term(axes)?, axes);
                } else {
                    return Ok(added.minus(taken, axes));
                }
            }
        })
    }

    /// Whether the parentheses that open here hold a multiset, and not the count of a tuple.
    fn is_at_group(&self) -> bool {
        let mut depth = 0;
        for distance in 0.. {
            match self.cursor.ahead(distance).text {
                "" => break,
                "(" => depth += 1,
                ")" if depth == 1 => return !matches!(self.cursor.ahead(distance + 1).text, "<" | "[" | "*" | "/"),
                ")" => depth -= 1,
                _ => {}
            }
        }
        true
    }

    fn term(&mut self, axes: &[Axis]) -> Result<Multiset, Fault> {
        let start = self.cursor.start();
        if let Some((whole, own, length)) = self.named_multiset(0) {
            for _ in 0..length {
                self.cursor.take();
            }
            if !own.iter().map(|axis| axis.class).eq(axes.iter().map(|axis| axis.class)) {
                return Err(Fault::new(self.cursor.since(start), "this is a multiset of another colour domain"));
            }
            return Ok(Multiset::Weights(multiset::element(whole, axes)));
        }
        if self.cursor.peek().text == "(" && self.is_at_group() {
            self.cursor.take();
            let group = self.multiset(axes)?;
            return self.cursor.expect(")").map(|()| group);
        }
        let has_count = !matches!(self.cursor.peek().text, "<" | "[");
        let mut count = if has_count { self.typed(Type::Int, COMPARISON)?.to(Type::Int) } else { Expr::int(1) };
        if let Some(predicate) = self.predicate()? {
            count = count.scaled(predicate);
        }
        if !self.cursor.eat("<") {
            return Err(self.cursor.expected("a tuple of colours, such as `<x>`"));
        }
        let mut sets = vec![];
        for axis in axes {
            if !sets.is_empty() {
                self.cursor.expect(",")?;
            }
            sets.push(self.component_set(axis.class)?);
        }
        self.cursor.expect(">")?;
        let tuples = Multiset::of(sets).scaled(count);
        let outer = std::mem::replace(&mut self.filtered, axes.into());
        let filter = self.predicate()?;
        self.filtered = outer;
        Ok(match filter {
            Some(condition) => tuples.filtered(condition, axes),
            None => tuples,
        })
    }

    /// A condition between brackets, if one comes next.
    fn predicate(&mut self) -> Result<Option<Expr>, Fault> {
        if !self.cursor.eat("[") {
            return Ok(None);
        }
        let condition = self.typed(Type::Bool, 0)?.truth();
        self.cursor.expect("]").map(|()| Some(condition))
    }
}
