//! Short texts for the formulas and gates of a net, to stand in a picture. They are for reading, and need not compile.

use sant_diagnostics::{Diagnostic, Limits};

use super::activity::sign;
use super::expr::Level;
use super::names::Names;
use super::{Printer, Result};
use crate::facts::{Facts, Work};
use crate::scopes::Scopes;
use crate::{
    BlockId, Change, Comparison, Delay, ExprId, InstanceId, Net, Node, PlaceId, PlaceKind, Quantifier, Tested, Type,
    Value,
};

/// A text of more nodes than this is given as `…`.
const STEPS: u64 = 400;

pub struct Captions<'a>(Printer<'a>);

impl Net {
    /// Calls `draw` with the captions of this net.
    pub fn with_captions<T>(&self, limits: &Limits, draw: impl FnOnce(&mut Captions) -> T) -> Result<T, Diagnostic> {
        let (facts, scopes) = (Facts::new(self, &mut Work { limits, done: 0 })?, Scopes::new(self, |_| false));
        let mut captions = Captions(Printer::new(self, &facts, &scopes, Names::default(), 0));
        captions.view_from(InstanceId(0));
        Ok(draw(&mut captions))
    }

    /// The name of `place` without that part of its path which it has in common with `viewpoint`.
    pub fn place_name_from(&self, viewpoint: InstanceId, place: PlaceId) -> String {
        self.name_from(viewpoint, self[place].instance, &self[place].name)
    }

    /// The same for any `name` within `owner`.
    pub fn name_from(&self, viewpoint: InstanceId, owner: InstanceId, name: &str) -> String {
        let lineage = |part| std::iter::successors(Some(part), |part: &InstanceId| self[*part].parent);
        let own = lineage(owner).take_while(|part| lineage(viewpoint).all(|other| other != *part));
        own.fold(name.into(), |path, part| format!("{}.{path}", self[part].name))
    }
}

impl<'a> Captions<'a> {
    /// From now on, places are named as they are seen from `instance`.
    pub fn view_from(&mut self, instance: InstanceId) {
        self.0.viewpoint = Some(instance);
    }

    fn write<T: ToString>(&mut self, write: impl FnOnce(&mut Printer<'a>) -> Result<T>) -> String {
        self.0.steps_left = STEPS;
        self.0.within(Scopes::MODEL, write).map_or_else(|_| "…".into(), |text| text.to_string())
    }

    pub fn expr(&mut self, expr: ExprId) -> String {
        self.write(|printer| printer.number(expr))
    }

    /// That `condition` holds, or that it does not: `Up == 0` for the opposite of `Up > 0`.
    pub fn event(&mut self, condition: ExprId, holds: bool) -> String {
        let net = self.0.net;
        match net[condition].node {
            _ if holds => self.expr(condition),
            Node::Compare(comparison, a, b) if net[a].ty != Type::Real => {
                let has_tokens = matches!(net[a].node, Node::Place(place) if net[place].kind == PlaceKind::Tokens);
                let is_empty =
                    has_tokens && comparison == Comparison::Greater && net.constant(b) == Some(Value::Int(0));
                self.write(|it| it.comparison(if is_empty { Comparison::Equal } else { comparison.opposite() }, a, b))
            }
            _ => self.write(|printer| Ok(format!("!{}", printer.expr(condition)?.at(Level::Atom)))),
        }
    }

    pub fn block(&mut self, block: BlockId) -> String {
        self.write(|printer| Ok(printer.scoped(block)?.join("\n")))
    }

    pub fn delay(&mut self, delay: &Delay) -> String {
        self.write(|printer| printer.delay(delay))
    }

    /// The label of an arc: `-2`, `+1`, `0`.
    pub fn change(&mut self, place: PlaceId, change: Change) -> String {
        self.write(|printer| Ok(sign(change).to_owned() + &printer.held(place, change.operand())?.at(Level::Factor)))
    }

    /// The label of an arc with a test: `[∃ == 1] 0`. A test of all places is one of each, and needs no `∀`.
    pub fn test(&mut self, quantifier: Quantifier, comparison: Comparison, tested: &Tested) -> String {
        let symbol = if quantifier == Quantifier::Exists { "∃" } else { "" };
        self.write(|printer| printer.test(symbol, comparison, std::slice::from_ref(tested))).replacen("[ ", "[", 1)
    }
}
