//! Performance indices: `P{condition}`, `E{count}` and `X{transition}`, the last two also under a condition.

use super::{COMPARISON, Parser, level, number};
use crate::cpp::token::Kind;
use crate::petri::net::Node;
use crate::report::Fault;
use crate::write::{Expr, Type};

/// The mean of a reward at `time`, or else in the long run.
pub fn mean(reward: &dyn std::fmt::Display, time: Option<&Expr>) -> Expr {
    Expr::atom(time.map_or(format!("steady({reward})"), |time| format!("at({reward}, {time})")), Type::Real)
}

impl Parser<'_> {
    pub fn measure(&mut self, time: Option<&Expr>) -> Result<Expr, Fault> {
        self.measure = Some(time.cloned());
        let value = self.typed(Type::Real, 0)?;
        if value.varies {
            return Err(Fault::new(0..self.text.len(), "a marking stands outside `P{}` and `E{}`"));
        }
        Ok(value.number())
    }

    /// An index with its coefficient, as in `2.5 P{...}`, if one comes next.
    pub(super) fn weighted_question(&mut self) -> Result<Option<Expr>, Fault> {
        let is_kind = |text: &str| matches!(text, "P" | "E" | "X");
        let (first, second) = (self.cursor.peek().clone(), self.cursor.ahead(1).clone());
        let (coefficient, kind) = match first.kind {
            Kind::Name if is_kind(first.text) && second.text == "{" => ("1", first.text),
            // Without a space between them, the letter is a part of the number's token.
            Kind::Number if second.text == "{" => first.text.split_at(first.text.len() - 1),
            Kind::Name | Kind::Number if is_kind(second.text) && self.cursor.ahead(2).text == "{" => {
                self.cursor.take();
                (first.text, second.text)
            }
            _ => return Ok(None),
        };
        let range = self.cursor.take().range;
        let Some(time) = self.measure.take().filter(|_| is_kind(kind)) else {
            return Err(Fault::new(range, "a measure cannot stand here"));
        };
        let coefficient = self.constant(coefficient).map_or_else(|| number(coefficient, first.range), Ok)?;
        self.cursor.expect("{")?;
        let value = match kind {
            "P" => self.probability(time.as_ref())?,
            "E" => self.expectation(time.as_ref())?,
            _ => self.throughput(time.as_ref())?,
        };
        self.cursor.expect("}")?;
        self.measure = Some(time);
        Ok(Some(coefficient.scaled(value)))
    }

    fn condition(&mut self) -> Result<Expr, Fault> {
        let start = self.cursor.start();
        let condition = self.typed(Type::Bool, 0)?;
        match condition.ty {
            Type::Bool => Ok(condition),
            _ => Err(Fault::new(self.cursor.since(start), "this must be a condition")),
        }
    }

    fn probability(&mut self, time: Option<&Expr>) -> Result<Expr, Fault> {
        Ok(mean(&self.condition()?, time))
    }

    /// The last `/` outside all parentheses before a condition begins, in what is left of these braces.
    fn find_condition_bar(&self) -> Option<usize> {
        let (mut parentheses, mut brackets, mut bar) = (0, 0, None);
        for token in (0..).map(|distance| self.cursor.ahead(distance)) {
            match token.text {
                "}" | "" => break,
                "(" => parentheses += 1,
                ")" => parentheses -= 1,
                "[" => brackets += 1,
                "]" => brackets -= 1,
                _ if brackets > 0 => {}
                "/" if parentheses == 0 => bar = Some(token.range.start),
                "!" | "True" | "False" => return bar,
                operator if level(operator).is_some_and(|level| level <= COMPARISON) => return bar,
                _ => {}
            }
        }
        None
    }

    fn expectation(&mut self, time: Option<&Expr>) -> Result<Expr, Fault> {
        let start = self.cursor.start();
        self.condition_bar = self.find_condition_bar();
        let value = self.typed(Type::Int, 0)?;
        if value.ty == Type::Bool {
            return Err(Fault::new(self.cursor.since(start), "this must be a number"));
        }
        self.mean_given_condition(value, time)
    }

    /// The mean of `value`, given the condition after a `/` if there is one.
    fn mean_given_condition(&mut self, value: Expr, time: Option<&Expr>) -> Result<Expr, Fault> {
        if !self.cursor.eat("/") {
            return Ok(mean(&value, time));
        }
        let condition = self.condition()?;
        let joint = Expr::conditional(vec![(condition.clone(), value)], Expr::int(0));
        Ok(mean(&joint, time).over(mean(&condition, time)))
    }

    fn throughput(&mut self, time: Option<&Expr>) -> Result<Expr, Fault> {
        let (id, range) = self.id()?;
        let Some(Node::Transition(transition)) = self.net.nodes.get(id) else {
            return Err(Fault::new(range, format!("there is no transition `{id}`")));
        };
        let transition = &self.net.transitions[transition.index()];
        if time.is_none() && self.cursor.peek().text != "/" {
            return Ok(mean(&transition.firings(), None));
        }
        let why = "only an exponential transition has a throughput at an instant, or under a condition";
        let flow = transition.flow(self.net).ok_or_else(|| Fault::new(range, why))?;
        self.mean_given_condition(flow, time)
    }
}
