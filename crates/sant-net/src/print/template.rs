//! The templates of the text: their names, their places and `rep`s, and the order of their members.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::expr::constant;
use super::names::{Names, on_one_line, quoted};
use super::{LongMap, Printer, layout};
use crate::scopes::{ScopeId, Scopes};
use crate::{ActivityId, Part, PlaceId, PlaceKind, Type};

#[derive(Default)]
pub(super) struct Template {
    scope: ScopeId,
    name: String,
    /// The name of the `rep` whose replica it is.
    pub rep: String,
    pub names: Names,
    /// How many names have been made with each prefix.
    pub counts: FxHashMap<&'static str, usize>,
    /// Its own places and those that it shares.
    pub places: BTreeMap<PlaceId, String>,
    pub activity_names: BTreeMap<ActivityId, String>,
    /// The names of the `let`s and `fn`s that stand for parts.
    pub defined: LongMap<Part, String>,
    /// The names of the lists of indices, and of the groups of places, by their text.
    pub helpers: FxHashMap<String, String>,
    /// The places that it shares with the template around it.
    pub shared: Vec<PlaceId>,
    own: Vec<PlaceId>,
    pub definitions: Vec<String>,
    pub activities: Vec<String>,
    pub invariants: Vec<String>,
    pub rewards: Vec<String>,
    pub measures: Vec<String>,
}

pub(super) fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Int => "int",
        Type::Real => "real",
        Type::Bool => "bool",
    }
}

fn annotation(kind: PlaceKind) -> String {
    if kind == PlaceKind::Tokens { String::new() } else { format!(": {}", type_name(kind.ty())) }
}

impl Printer<'_> {
    pub(super) fn template(&mut self, scope: ScopeId) -> &mut Template {
        &mut self.templates[self.template_of[&self.firsts[scope.index()]]]
    }

    /// Gives the source's names to all that had one, before any name is made up.
    pub(super) fn declare_templates(&mut self, model: &str) {
        let (net, scopes) = (self.net, self.scopes);
        for scope in (0..scopes.all.len()).map(ScopeId::new).filter(|scope| scopes.is_first(*scope)) {
            let instance = &net[scopes[scope].instance];
            let name =
                if scope == Scopes::MODEL { model.into() } else { self.items.claim(&instance.template, |_| false) };
            self.template_of.insert(scope, self.templates.len());
            self.templates.push(Template { scope, name, ..Template::default() });
        }
        for family in net.measures.chunk_by(|a, b| a.name == b.name) {
            self.member_name(Scopes::MODEL, &family[0].name);
        }
        for place in net.place_ids().filter(|place| scopes.is_first(scopes.of_place(*place))) {
            let scope = scopes.of_place(place);
            let name = self.member_name(scope, &self.path(net[place].instance, &net[place].name));
            self.template(scope).places.insert(place, name);
            if self.is_shown(place) {
                self.template(scope).own.push(place);
            }
        }
        for (id, activity) in net.activity_ids().zip(&net.activities) {
            let scope = scopes.of_instance(activity.instance);
            if scopes.is_first(scope) {
                let name = self.member_name(scope, &self.path(activity.instance, &activity.name));
                self.template(scope).activity_names.insert(id, name);
            }
        }
        for at in 0..self.templates.len() {
            let Some(position) = scopes[self.templates[at].scope].position else { continue };
            let set = &net[position.set];
            self.templates[at].rep = self.member_name(position.parent, &self.path(set.parent, &set.name));
        }
    }

    /// The name of the template that gathers places of this kind under indices.
    pub(super) fn group_template(&mut self, kind: PlaceKind) -> String {
        if let Some((_, name)) = self.groups.iter().find(|(other, _)| *other == kind) {
            return name.clone();
        }
        let name = self.items.claim(&format!("Indexed{kind:?}"), |_| false);
        self.groups.push((kind, name.clone()));
        name
    }

    pub(super) fn assemble(&self) -> String {
        let group = |(kind, name): &(PlaceKind, String)| {
            format!("template {name}(indices: [int]) {{ pub place at[indices]{}; }}", annotation(*kind))
        };
        let mut items: Vec<String> = self.groups.iter().map(group).collect();
        items.extend(self.templates[1..].iter().chain(&self.templates[..1]).map(|template| self.text(template)));
        let mut header = format!("// The plain net of {}.\n", quoted(self.net.name()));
        for (name, value) in self.net.parameters() {
            header += &on_one_line(&format!("//   {name} = {}", value.abridged()));
            header.push('\n');
        }
        header + "\n" + &layout::wrapped(&items.join("\n\n"))
    }

    fn text(&self, template: &Template) -> String {
        let declared =
            |place: &PlaceId| format!("place {}{}", template.places[place], annotation(self.net[*place].kind));
        let shared = template.shared.iter().map(|place| format!("pub {};", declared(place)));
        let own = template.own.iter().map(|place| match self.net[*place].initial {
            initial if initial.bits() == 0 => format!("{};", declared(place)),
            initial => format!("{} = {};", declared(place), constant(initial)),
        });
        let places: Vec<String> = shared.chain(own).collect();
        let sets = self.scopes[template.scope].sets.iter();
        let reps: Vec<String> =
            sets.map(|set| self.rep(template, self.scopes.replica(*set, 0), self.net[*set].replicas.len())).collect();
        let Template { definitions, activities, invariants, rewards, measures, .. } = template;
        let sections = [&places, &reps, definitions, activities, invariants, rewards, measures];
        let sections: Vec<String> =
            sections.iter().filter(|lines| !lines.is_empty()).map(|lines| lines.join("\n")).collect();
        let word = if template.scope == Scopes::MODEL { "model" } else { "template" };
        layout::open(&format!("{word} {}", template.name), &[sections.join("\n\n")])
    }

    fn rep(&self, outer: &Template, replica: ScopeId, count: usize) -> String {
        let inner = &self.templates[self.template_of[&replica]];
        let shares = inner.shared.iter().map(|place| match (&inner.places[place], &outer.places[place]) {
            (inner, outer) if inner == outer => inner.clone(),
            (inner, outer) => format!("{inner} = {outer}"),
        });
        let shares = shares.collect::<Vec<_>>().join(", ");
        let sharing = if shares.is_empty() { "" } else { " sharing " };
        format!("rep({count}) {} = {}(){sharing}{shares};", inner.rep, inner.name)
    }
}
