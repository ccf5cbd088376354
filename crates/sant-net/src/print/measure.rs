//! Measures and their families, which keep their names and indices.

use super::expr::{Level, Text, call, commas, constant, list};
use super::names::{quoted, string};
use super::{Fault, Printer, Result};
use crate::{Argument, Measure, Query, Statistic, Value, Variable};

/// A condition that holds if `name` is `value`.
fn equals(name: &str, value: &Argument) -> String {
    match value {
        Argument::Scalar(value) => format!("{name} == {}", constant(*value)),
        Argument::List(items) => {
            let tests =
                items.iter().zip(1..).map(|(item, at)| format!(" && {}", equals(&format!("{name}[{at}]"), item)));
            format!("len({name}) == {}{}", items.len(), tests.collect::<String>())
        }
        _ => format!("{name} == {}", index(value)),
    }
}

/// An index as text. The text declares no enum, so the value of one becomes a string, which results show alike.
fn index(value: &Argument) -> String {
    match value {
        Argument::List(items) => list(items.iter().map(index)),
        Argument::Variant(variant) => string(&variant.name),
        _ => value.to_string(),
    }
}

/// Whether two members of a family have the same values for the first `count` binders.
fn agree(a: &Measure, b: &Measure, count: usize) -> bool {
    a.index[..count] == b.index[..count]
}

/// One text for `members`: that of the member whose values the `binders` have.
fn select(binders: &[String], members: Vec<(&Measure, Text)>) -> Result<Text> {
    let (_, last) = members.last().cloned().ok_or(Fault::TooLong)?;
    let others = members.into_iter().filter(|(_, text)| text.to_string() != last.to_string());
    let arms: String = others
        .map(|(member, text)| {
            let tests: Vec<String> =
                binders.iter().zip(&member.index).map(|(name, (_, value))| equals(name, value)).collect();
            format!("if {} then {} else ", tests.join(" && "), text.at(Level::Or))
        })
        .collect();
    Ok(if arms.is_empty() { last } else { Text::new(Level::If, format!("{arms}{last}")) })
}

/// The list of the binder at `level`, which may depend on those before it.
fn values(binders: &[String], family: &[Measure], level: usize) -> Result<Text> {
    let lists = family.chunk_by(|a, b| agree(a, b, level)).map(|members| {
        let runs = members.chunk_by(|a, b| level + 1 < binders.len() && agree(a, b, level + 1));
        (&members[0], Text::new(Level::Atom, list(runs.map(|run| index(&run[0].index[level].1)))))
    });
    select(&binders[..level], lists.collect())
}

impl Printer<'_> {
    pub(super) fn measure(&mut self, family: &[Measure]) -> Result<String> {
        let (first, name) = (&family[0], quoted(&family[0].name));
        if first.index.is_empty() {
            let text = format!("measure {name} = {};", self.number(first.value)?);
            self.measures.entry(first.value).or_insert(name);
            return Ok(text);
        }
        let binders: Vec<String> = first.index.iter().map(|(name, _)| self.inner_name(name)).collect();
        let mut members = Vec::new();
        for member in family {
            let numbers = binders.iter().zip(&member.index).filter_map(|(binder, (_, value))| match value {
                Argument::Scalar(value @ (Value::Int(_) | Value::Real(_))) => Some((binder.clone(), value.to_real())),
                _ => None,
            });
            self.frame.index = numbers.collect();
            members.push((member, self.number(member.value)?));
        }
        let lists =
            binders.iter().enumerate().map(|(at, binder)| Ok(format!("{binder} in {}", values(&binders, family, at)?)));
        Ok(format!("measure {name}[{}] = {};", commas(lists.collect::<Result<Vec<_>>>()?), select(&binders, members)?))
    }

    /// A time or a threshold, as the binder that has its value if there is one: a series then has one formula.
    fn point(&self, x: f64) -> String {
        let binder = self.frame.index.iter().find(|(_, value)| *value == x);
        binder.map_or_else(|| Value::Real(x).to_string(), |(name, _)| name.clone())
    }

    pub(super) fn query(&mut self, query: &Query) -> Result<Text> {
        let reward = query.variable.reward().map(|reward| self.reward(reward)).transpose()?;
        let conditions = query.variable.conditions().map(|it| Ok(self.expr(it)?.to_string()));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;
        let start = |from: f64| if from == 0.0 { "0".into() } else { self.point(from) };
        let (name, times) = match query.variable {
            Variable::At { time, .. } => ("at", vec![self.point(time)]),
            Variable::Steady { .. } => ("steady", vec![]),
            Variable::Total { from, to, .. } => ("total", vec![start(from), self.point(to)]),
            Variable::Average { from, to, .. } => ("average", vec![start(from), self.point(to)]),
            Variable::Reached { time, .. } => ("reached", vec![self.point(time)]),
            Variable::TimeTo { .. } => ("mean_time_to", vec![]),
            Variable::TotalUntil { .. } => ("total_until", vec![]),
            Variable::Until { time, .. } => ("until", vec![self.point(time)]),
        };
        let mean = call(name, reward.into_iter().chain(conditions).chain(times));
        Ok(match query.statistic {
            Statistic::Mean => mean,
            Statistic::Variance => call("variance", [mean]),
            Statistic::Cdf(x) => call("cdf", [mean.to_string(), self.point(x)]),
            Statistic::Quantile(p) => call("quantile", [mean.to_string(), self.point(p)]),
        })
    }
}
