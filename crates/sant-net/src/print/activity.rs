//! Activities, with their arcs and gates in the order in which they are tested and applied.

use super::expr::{Level, Text, call, commas, list};
use super::layout::braced;
use super::names::quoted;
use super::{Printer, Result};
use crate::{
    ActivityId, Arc, BlockId, Case, Change, Comparison, Delay, Input, ParameterType, Quantifier, Tested, Timing,
};

fn gate(name: &Option<String>, word: &str) -> String {
    name.as_ref().map_or(word.into(), |name| format!("gate {} {word}", quoted(name)))
}

/// A term that is the kth of `terms` for the place whose index is k.
fn by_index(terms: Vec<String>) -> String {
    match terms.split_last() {
        Some((last, others)) if others.iter().any(|other| other != last) => {
            let arms: String =
                others.iter().zip(1..).map(|(term, k)| format!("if index == {k} then {term} else ")).collect();
            format!("({arms}{last})")
        }
        _ => terms.into_iter().next().unwrap_or_default(),
    }
}

impl Printer<'_> {
    pub(super) fn activity(&mut self, id: ActivityId) -> Result<String> {
        let activity = &self.net[id];
        let name = self.template(self.frame.scope).activity_names[&id].clone();
        let head = self.head(&name, &activity.timing)?;
        let mut lines = Vec::new();
        let is_arc = |input: &Input| !matches!(input, Input::Gate { .. });
        for inputs in activity.inputs.chunk_by(|a, b| is_arc(a) && is_arc(b)) {
            lines.extend(self.inputs(inputs)?);
        }
        if let Timing::Timed { reactivations, .. } = &activity.timing {
            for reactivation in reactivations {
                let armed = reactivation.at_activation.map(|condition| self.expr(condition)).transpose()?;
                let armed = armed.map_or(String::new(), |condition| format!(" if {condition}"));
                lines.push(format!("reactivate{armed} when {};", self.expr(reactivation.now)?));
            }
        }
        match activity.cases.as_slice() {
            [only] if only.probability.is_none() => lines.extend(self.effects(only)?),
            cases => cases.iter().try_for_each(|case| self.case(case).map(|text| lines.push(text)))?,
        }
        Ok(braced(&head, &lines))
    }

    fn head(&mut self, name: &str, timing: &Timing) -> Result<String> {
        match timing {
            Timing::Timed { delay, .. } => Ok(format!("timed {name} ~ {}", self.delay(delay)?)),
            Timing::Instantaneous { priority: 0, weight: None } => Ok(format!("instant {name}")),
            Timing::Instantaneous { priority, weight } => {
                let priority = (*priority != 0).then(|| format!("priority: {priority}"));
                let weight = weight.map(|weight| self.number(weight)).transpose()?.map(|it| format!("weight: {it}"));
                Ok(format!("instant {}", call(name, priority.into_iter().chain(weight))))
            }
        }
    }

    pub(super) fn delay(&mut self, delay: &Delay) -> Result<Text> {
        let given = delay.parameters.iter().map(|parameter| self.number(*parameter)).collect::<Result<Vec<_>>>()?;
        let (name, (first, second)) = (delay.distribution.name(), given.split_at(given.len() / 2));
        let has_lists = delay.distribution.parameters().iter().any(|(_, ty)| *ty == ParameterType::Reals);
        Ok(if has_lists { call(name, [list(first), list(second)]) } else { call(name, given) })
    }

    /// The clause for one gate or for a run of arcs, if they test anything.
    fn inputs(&mut self, inputs: &[Input]) -> Result<Option<String>> {
        let mut arcs = Vec::new();
        for input in inputs {
            match input {
                Input::Take(arc) => arcs.push(self.arc(arc)?),
                Input::Test { quantifier: Quantifier::Exists, comparison, places } if places.len() != 1 => {
                    match self.exists(*comparison, places)? {
                        Some(arc) => arcs.push(arc),
                        None => return Ok(Some(never(arcs))),
                    }
                }
                Input::Test { comparison, places, .. } => {
                    for tested in places {
                        let place = self.place(tested.place)?;
                        arcs.push(format!(
                            "{place}: {}",
                            self.test("forall", *comparison, std::slice::from_ref(tested))?
                        ));
                    }
                }
                Input::Gate { name, condition, function } => {
                    let head = format!("{} {}", gate(name, "when"), self.expr(*condition)?);
                    let body = function.map(|function| self.closed_block(function)).transpose()?;
                    return Ok(Some(body.map_or(format!("{head};"), |body| braced(&head, &body))));
                }
            }
        }
        Ok((!arcs.is_empty()).then(|| format!("input {};", commas(arcs))))
    }

    fn exists(&mut self, comparison: Comparison, tested: &[Tested]) -> Result<Option<String>> {
        let places: Vec<_> = (1..).zip(tested.iter().map(|tested| tested.place)).collect();
        let Some((_, first)) = places.first() else { return Ok(None) };
        let family = self.net[*first].family();
        // Places that are shared into one place template have one kind.
        let group = self.group(family, &places)?.ok_or(super::Fault::NeedsFlattening)?;
        Ok(Some(format!("{group}: {}", self.test("exists", comparison, tested)?)))
    }

    /// `[exists > 0] -1`. The places of one label all change in the same way.
    pub(super) fn test(&mut self, quantifier: &str, comparison: Comparison, places: &[Tested]) -> Result<String> {
        let bounds = places.iter().map(|tested| Ok(self.held(tested.place, tested.bound)?.at(Level::Factor)));
        let test = format!("[{quantifier} {} {}]", comparison.symbol(), by_index(bounds.collect::<Result<_>>()?));
        let Some(change) = places.first().and_then(|first| first.change) else { return Ok(test) };
        let operands = places.iter().filter_map(|tested| Some((tested.place, tested.change?)));
        let operands = operands.map(|(place, change)| Ok(self.held(place, change.operand())?.at(Level::Factor)));
        Ok(format!("{test} {}{}", sign(change), by_index(operands.collect::<Result<_>>()?)))
    }

    fn arc(&mut self, arc: &Arc) -> Result<String> {
        let (place, amount) = (self.place(arc.place)?, self.held(arc.place, arc.change.operand())?.at(Level::Factor));
        let is_plain = amount == "1" && !matches!(arc.change, Change::Set(_));
        Ok(if is_plain { place } else { format!("{place}: {}{amount}", sign(arc.change)) })
    }

    fn case(&mut self, case: &Case) -> Result<String> {
        let probability = case.probability.map(|probability| self.number(probability)).transpose()?;
        let head = probability.map_or("case else".into(), |probability| format!("case {probability}"));
        let effects = self.effects(case)?;
        Ok(if effects.is_empty() { head + ";" } else { braced(&head, &effects) })
    }

    fn effects(&mut self, case: &Case) -> Result<Vec<String>> {
        let mut lines =
            case.gates.iter().map(|it| self.output_gate(&it.name, it.function)).collect::<Result<Vec<_>>>()?;
        let arcs = case.arcs.iter().map(|arc| self.arc(arc)).collect::<Result<Vec<_>>>()?;
        lines.extend((!arcs.is_empty()).then(|| format!("output {};", commas(arcs))));
        Ok(lines)
    }

    fn output_gate(&mut self, name: &Option<String>, function: BlockId) -> Result<String> {
        Ok(match self.closed_block(function)?.as_slice() {
            [only] if only.ends_with(';') => format!("{} {only}", gate(name, "do")),
            lines => braced(&gate(name, "do"), lines),
        })
    }
}

/// The `arcs` before an `exists` over no places, which never holds.
fn never(arcs: Vec<String>) -> String {
    if arcs.is_empty() { "when false;".into() } else { format!("input {}; when false;", commas(arcs)) }
}

pub(super) fn sign(change: Change) -> &'static str {
    match change {
        Change::Set(_) => "",
        Change::Add(_) => "+",
        Change::Subtract(_) => "-",
    }
}
