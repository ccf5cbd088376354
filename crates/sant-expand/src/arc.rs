//! Turns each arc template into one arc for each place that it touches.

use std::ops::Range;

use sant_check::hir::{self, ChangeKind, Expr, InputArc, OutputArc};
use sant_net::{Arc, Change, ExprId, Input, PlaceKind, Tested};

use crate::eval::out_of_range;
use crate::expander::{Expander, Result};
use crate::stmt::change;
use crate::value::{Entries, Val};

/// What an arc counts as against the limit on work, so that the limit bounds memory too.
const ARC_WORK: usize = 2;

impl Expander<'_> {
    pub fn input_arc(&mut self, arc: &InputArc, inputs: &mut Vec<Input>) -> Result<()> {
        let (places, span) = (self.fixed_places(&arc.places)?, arc.span);
        let positions = self.chosen(&places, arc.test.as_ref().and_then(|test| test.only.as_ref()))?;
        self.spend(ARC_WORK * positions.len(), span)?;
        let mut tested = Vec::new();
        for position in positions {
            let place = self.place_at(&places, position)?;
            let change = arc.change.as_ref().map(|change| self.arc_change(&places, position, change)).transpose()?;
            match (&arc.test, change) {
                (Some(test), _) => {
                    tested.push(Tested { place, bound: self.term(&places, position, &test.bound)?, change, span })
                }
                (None, change) => inputs.extend(change.map(|change| Input::Take(Arc { place, change, span }))),
            }
        }
        if let Some(test) = &arc.test {
            inputs.push(Input::Test { quantifier: test.quantifier, comparison: test.comparison, places: tested });
        }
        Ok(())
    }

    pub fn output_arc(&mut self, arc: &OutputArc, arcs: &mut Vec<Arc>) -> Result<()> {
        let places = self.fixed_places(&arc.places)?;
        let chosen = self.chosen(&places, arc.only.as_deref())?;
        let touched = if arc.others.is_some() { 0..places.len() } else { chosen.clone() };
        self.spend(ARC_WORK * touched.len(), arc.span)?;
        for position in touched {
            let source = arc.others.as_deref().filter(|_| !chosen.contains(&position)).unwrap_or(&arc.change);
            let change = self.arc_change(&places, position, source)?;
            arcs.push(Arc { place: self.place_at(&places, position)?, change, span: arc.span });
        }
        Ok(())
    }

    /// The position of the place whose index is `only`, or all positions.
    fn chosen(&mut self, places: &Entries, only: Option<&Expr>) -> Result<Range<usize>> {
        let Some(only) = only else { return Ok(0..places.len()) };
        let index = self.argument(only)?;
        self.position(places, &index, only.span).map(|position| position..position + 1)
    }

    /// A term of a label, for the place at `position`.
    fn term(&mut self, places: &Entries, position: usize, term: &Expr) -> Result<ExprId> {
        let name = if places.len() > 1 && places.keys.arity == 1 { "index" } else { "" };
        self.with(name, Val::Static(places.keys.list[position].clone()), |this| this.formula(term))
    }

    fn arc_change(&mut self, places: &Entries, position: usize, source: &hir::Change) -> Result<Change> {
        let operand = self.term(places, position, &source.operand)?;
        if let Some(value) = self.net.constant(operand).filter(|value| value.to_real() < 0.0) {
            let place = self.place_at(places, position)?;
            let (name, span) = (self.net.place_name(place), source.operand.span);
            if source.kind != ChangeKind::Set {
                self.suspect(out_of_range(format!("the amount of the arc at `{name}` is negative"), span, value));
            } else if self.net[place].kind == PlaceKind::Tokens {
                self.suspect(out_of_range(format!("an arc sets `{name}` to a negative number of tokens"), span, value));
            }
        }
        Ok(change(source.kind, operand))
    }
}
