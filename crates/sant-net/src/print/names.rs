//! Names that read back as themselves and do not collide.

use super::{LongMap, Printer};
use crate::scopes::ScopeId;
use crate::{InstanceId, LocalId};

/// The lexer's reserved words. This crate does not depend on the parser, so a test keeps the two lists the same.
const KEYWORDS: &str = "as case cases do else exists expect experiment false fn for forall gate if in index input \
    instant invariant join let measure model on output place pub reactivate rep require reward sharing study template \
    test then timed true use var when while within";

/// `name` as source text.
pub(crate) fn quoted(name: &str) -> String {
    let is_letter = |c: char| c.is_ascii_alphabetic() || matches!(c, '_' | 'α'..='ω' | 'Α'..='Ρ' | 'Σ'..='Ω');
    let is_identifier = name.starts_with(is_letter) && name.chars().all(|c| is_letter(c) || c.is_ascii_digit());
    if is_identifier && !KEYWORDS.split(' ').any(|keyword| keyword == name) {
        return name.into();
    }
    if name.is_empty() { "_".into() } else { format!("`{}`", on_one_line(name).replace('`', "``")) }
}

pub(super) fn on_one_line(text: &str) -> String {
    text.replace(['\n', '\r', '\0'], "␤")
}

pub(crate) fn string(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace(['\n', '\r', '\0'], "\\n"))
}

/// The names that are taken in one namespace, each with the last suffix that was tried for it.
#[derive(Clone, Default)]
pub(super) struct Names(LongMap<String, usize>);

impl Names {
    /// Takes `wanted`, with a suffix if it is taken or `is_barred`. The name is quoted.
    pub fn claim(&mut self, wanted: &str, is_barred: impl Fn(&str) -> bool) -> String {
        let first = quoted(wanted);
        let (mut name, mut suffix) = (first.clone(), self.0.get(&first).copied().unwrap_or(1));
        // A member of this name would hide the constant.
        while name == "inf" || self.0.contains_key(&name) || is_barred(&name) {
            suffix += 1;
            name = quoted(&format!("{wanted}_{suffix}"));
        }
        self.0.insert(name.clone(), 1);
        self.0.entry(first).and_modify(|last| *last = suffix);
        name
    }
}

impl Printer<'_> {
    /// A new name for a member of `scope`.
    pub(super) fn member_name(&mut self, scope: ScopeId, wanted: &str) -> String {
        let template = self.template_of[&self.firsts[scope.index()]];
        let name = self.templates[template].names.claim(wanted, |name| self.local_names.contains(name));
        self.member_names.insert(name.clone());
        name
    }

    /// A new name such as `e1` for a member of `scope` that the source did not name.
    pub(super) fn numbered_name(&mut self, scope: ScopeId, prefix: &'static str) -> String {
        let count = self.template(scope).counts.entry(prefix).or_default();
        *count += 1;
        let wanted = format!("{prefix}{count}");
        self.member_name(scope, &wanted)
    }

    /// A new name for a binder or local, until it is removed from the frame.
    pub(super) fn inner_name(&mut self, wanted: &str) -> String {
        let is_free =
            |name: &String| name != "inf" && !self.member_names.contains(name) && !self.frame.taken.contains(name);
        // Counting on from the number of names keeps a long unrolled loop from trying every suffix again.
        let others = (self.frame.taken.len().max(1) + 1..).map(|suffix| format!("{wanted}_{suffix}"));
        let name =
            [wanted.into()].into_iter().chain(others).map(|name| quoted(&name)).find(is_free).unwrap_or_default();
        self.local_names.insert(name.clone());
        self.frame.taken.insert(name.clone());
        name
    }

    pub(super) fn declare(&mut self, local: LocalId) -> String {
        let name = self.inner_name(&self.net[local].name);
        self.frame.locals.insert(local, name.clone());
        name
    }

    /// `name` behind the joins that lead from its scope to `instance`: `switch[2].Up`.
    pub(super) fn path(&self, instance: InstanceId, name: &str) -> String {
        let top = self.scopes[self.scopes.of_instance(instance)].instance;
        let joins =
            std::iter::successors(Some(instance), |part| self.net[*part].parent).take_while(|part| *part != top);
        let mut path: Vec<&str> = [name].into_iter().chain(joins.map(|part| self.net[part].name.as_str())).collect();
        path.reverse();
        path.join(".")
    }
}
