//! Writes the impulses of a performance variable. One that reads the marking of the replica that completes goes into
//! that replica's template, as only there can it name the places.

use sant_diagnostics::Diagnostic;

use super::distribution;
use super::project::{NodeId, Project};
use super::reward::{Bindings, Writer, heads, is_replicated, prefix};
use crate::cpp::token::Cursor;
use crate::write::put;

const NOT_AT_ZERO: &str = "its completions at time 0 are not counted, as Möbius's simulator counts them";

impl<'a> Writer<'a, '_> {
    /// Adds the `lines` of the model's reward for one impulse, or else the paths of `rewards` of the submodel's own.
    pub fn impulse(
        &mut self,
        action: &'a str,
        code: &'a str,
        lines: &mut String,
        rewards: &mut Vec<String>,
    ) -> Result<(), Diagnostic> {
        if Cursor::new(code).is_done() {
            return Ok(());
        }
        let (owner, title) =
            action.split_once("->").map_or(("", action), |(owner, title)| (owner.trim(), title.trim()));
        let found =
            self.instances(owner)?.and_then(|(node, routes)| Some((node, routes, self.project.action(node, title)?)));
        let Some((node, routes, (activity, is_case))) = found else {
            self.stale(&format!("the activity `{action}`"));
            return Ok(());
        };
        let mut read = heads(code);
        read.retain(|head| self.project.models.contains_key(*head));
        if !read.is_empty() {
            let moment = if is_case { "after" } else { "before" };
            self.note(&format!("the impulse on `{action}` reads the marking {moment} the completion"));
        }
        let is_local = read.contains(&owner) && routes.iter().any(is_replicated);
        read.retain(|head| *head != owner);
        if self.variable.may_begin_at_zero() {
            if self.project.is_instantaneous(node, title) && self.project.may_start_unstable() {
                match read.is_empty() {
                    true => self.count_at_start(owner, node, &routes, &activity, code),
                    false => self.note(&format!("the impulse on `{action}` reads another submodel, so {NOT_AT_ZERO}")),
                }
            }
            if self.project.has_zero_delay() {
                self.note(&format!("if `{action}` completes after deterministic delays of 0 alone, {NOT_AT_ZERO}"));
            }
        }
        let mut bindings = self.others(&read, action, is_local)?;
        let (home, prefixes) =
            if is_local { (node, vec![String::new()]) } else { (self.model, routes.iter().map(prefix).collect()) };
        let (what, mut own) = (format!("the impulse of `{}` on `{action}`", self.variable.title), String::new());
        for (position, prefix) in prefixes.into_iter().enumerate() {
            bindings.insert(owner, (node, prefix.clone()));
            let Some(formula) = self.bound(home, code, (position == 0).then_some(&what), &bindings) else { break };
            let comments = formula.comments.clone();
            let value = self.define(home, formula, "impulse");
            if !value.is(0.0) {
                put!(own, "{comments}on {prefix}{activity}: {value};");
            }
        }
        if is_local {
            let name = self.fresh(node, "reward");
            put!(self.project[node].questions, "\nreward {name} {{\n{own}}}");
            rewards.extend(routes.iter().map(|route| prefix(route) + &name));
        } else {
            *lines += &own;
        }
        Ok(())
    }

    /// The way to each of the other `submodels` that the impulse on `action` reads.
    fn others(&self, submodels: &[&'a str], action: &str, is_local: bool) -> Result<Bindings<'a>, Diagnostic> {
        let mut bindings = Bindings::default();
        for other in submodels {
            let Some((node, routes)) = self.instances(other)? else { continue };
            if is_local || routes.len() > 1 || is_replicated(&routes[0]) {
                let why = format!(
                    "has an impulse on `{action}` that reads `{other}`, and one of the two has several instances"
                );
                return Err(self.refuse(&why));
            }
            bindings.insert(other, (node, prefix(&routes[0])));
        }
        Ok(bindings)
    }
}

impl Project {
    /// Whether the action `title` is an instantaneous activity, or a case of one.
    fn is_instantaneous(&self, node: NodeId, title: &str) -> bool {
        let Some(san) = &self[node].san else { return false };
        let position = san.by_name.get(title).or_else(|| san.by_name.get(title.rsplit_once("_case")?.0));
        position.is_some_and(|position| san.activities[*position].delay.is_none())
    }

    fn has_zero_delay(&self) -> bool {
        let activities = self.nodes.iter().filter_map(|node| node.san.as_ref()).flat_map(|san| &san.activities);
        activities.filter_map(|activity| activity.delay.as_ref()).any(|delay| {
            distribution::key(&delay.distribution) == "deterministic"
                && delay.parameters.iter().all(|code| code.trim().parse() == Ok(0.0))
        })
    }

    /// The activity that completes when the action `title` does, and whether that is one case, as in `fail_case2`.
    fn action(&mut self, node: NodeId, title: &str) -> Option<(String, bool)> {
        let san = self[node].san.as_ref()?;
        if let Some(position) = san.by_name.get(title) {
            return Some((san.activities[*position].name.clone(), false));
        }
        let (activity, number) = title.rsplit_once("_case")?;
        let (activity, case) = (*san.by_name.get(activity)?, number.parse::<usize>().ok()?.checked_sub(1)?);
        let marker = match san.activities[activity].cases.get(case)?.marker.clone() {
            Some(marker) => marker,
            None => (self.fresh_member(node, &format!("{title}_chosen")), self.fresh_member(node, title)),
        };
        self[node].san.as_mut()?.activities[activity].cases[case].marker = Some(marker.clone());
        Some((marker.1, true))
    }
}
