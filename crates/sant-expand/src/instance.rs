//! Makes instances, and works out each of their members when it is first needed, so that their order does not matter.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use sant_check::hir::{self, Application, Body, Expr};
use sant_check::{DefinitionId, TemplateId};
use sant_diagnostics::{Diagnostic, Limit, Span};
use sant_net::{ActivityId, Argument, Instance, InstanceId, ReplicaSet, ReplicaSetId};

use crate::codes;
use crate::expander::{Expander, Result, not_static};
use crate::keys::Keys;
use crate::value::{ActivityHandle, Entries, Val};

#[derive(Clone, Default)]
enum State {
    #[default]
    Unneeded,
    /// Being worked out.
    Pending,
    Known(Val),
}

/// The `join` or `rep` that an instance comes from.
#[derive(Clone)]
pub(crate) struct Origin<'p> {
    pub parent: InstanceId,
    pub definition: DefinitionId,
    pub part: &'p hir::Part,
    /// Its place in the family of joins, if there is one.
    pub keys: Rc<Keys>,
    pub position: usize,
}

pub(crate) struct Scope<'p> {
    pub template: TemplateId,
    pub origin: Option<Origin<'p>>,
    /// Where the states of its definitions begin.
    first_state: usize,
    /// How many instances enclose it.
    level: u64,
}

/// The values of all definitions.
#[derive(Default)]
pub(crate) struct Scopes<'p> {
    pub instances: Vec<Scope<'p>>,
    states: Vec<State>,
    of_files: FxHashMap<DefinitionId, State>,
}

impl<'p> Expander<'p> {
    /// Adds an instance. Its parameters without an argument are not evaluated yet.
    pub fn add_instance(
        &mut self,
        name: String,
        template: TemplateId,
        origin: Option<Origin<'p>>,
        arguments: &[Option<Argument>],
        span: Span,
    ) -> Result<InstanceId> {
        let (id, source) = (InstanceId::new(self.net.instances.len()), &self.program[template]);
        self.within(Limit::Instances, id.index() as u64 + 1, span)?;
        self.spend(1 + source.definitions.len(), span)?;
        let parent = origin.as_ref().map(|origin| origin.parent);
        let level = parent.map_or(0, |parent| self.scopes.instances[parent.index()].level + 1);
        self.within(Limit::Nesting, level + 1, span)?;
        let given = source.parameters.iter().zip(arguments);
        let given =
            given.filter_map(|(parameter, argument)| Some((parameter.name.clone(), argument.clone()?))).collect();
        self.net.instances.push(Instance { name, template: source.name.clone(), parent, arguments: given, span });
        let Scopes { instances, states, .. } = &mut self.scopes;
        let first_state = states.len();
        instances.push(Scope { template, origin, first_state, level });
        states.extend(
            arguments.iter().map(|given| given.clone().map_or(State::Unneeded, |x| State::Known(Val::Static(x)))),
        );
        states.resize(first_state + source.definitions.len(), State::Unneeded);
        self.note_library(id);
        Ok(id)
    }

    /// Gives the parameters without an argument their defaults, and records them all in the net.
    pub fn settle_parameters(&mut self, instance: InstanceId) -> Result<()> {
        let template = &self.program[self.scopes.instances[instance.index()].template];
        let is_complete = self.net[instance].arguments.len() == template.parameters.len();
        let mut arguments = Vec::new();
        for (parameter, id) in template.parameters.iter().zip(&template.definitions) {
            let value = self.member(instance, *id, parameter.span)?;
            let value = value.as_static().ok_or_else(|| not_static(parameter.span))?;

            arguments.extend((!is_complete).then(|| (parameter.name.clone(), value.clone())));
        }
        if !is_complete {
            self.net.instances[instance.index()].arguments = arguments;
        }
        Ok(())
    }

    pub fn applied_arguments(&mut self, application: &Application) -> Result<Vec<Option<Argument>>> {
        application.arguments.iter().map(|given| given.as_ref().map(|given| self.argument(given)).transpose()).collect()
    }

    /// The value of a definition of `part`, or of the instance at hand.
    pub fn member_of(&mut self, part: Option<&Expr>, id: DefinitionId, span: Span) -> Result<Val> {
        let (stored, definition) = (self.stored_member_of(part, id, span)?, &self.program[id]);
        if definition.kind.is_place() && definition.ty().depth() == 0 {
            return self.map_choice(&stored, &mut |this, place| this.nth(place, 0, span));
        }
        Ok(stored)
    }

    /// The same, with a plain place as a place template.
    pub fn stored_member_of(&mut self, part: Option<&Expr>, id: DefinitionId, span: Span) -> Result<Val> {
        let Some(part) = part else { return self.member(self.frame.instance, id, span) };
        let part = self.eval(part)?;
        self.map_choice(&part, &mut |this, part| match part {
            Val::Part(instance) => {
                let own = this.own_definition(*instance, id, span)?;
                let value = this.member(*instance, own, span)?;
                let value = this.by_name((*instance, own), &[], value, span)?;
                this.as_listed(value, own, id, span)
            }
            _ => Err(not_static(span)),
        })
    }

    /// The definition of `instance` that `id` stands for, which is `id` itself unless an interface lists it.
    pub fn own_definition(&self, instance: InstanceId, id: DefinitionId, span: Span) -> Result<DefinitionId> {
        let template = self.scopes.instances[instance.index()].template;
        self.program.counterpart(template, id).ok_or_else(|| not_static(span))
    }

    /// The `value` of the definition `own`, in the type that an interface gives it as `listed`.
    pub fn as_listed(&mut self, value: Val, own: DefinitionId, listed: DefinitionId, span: Span) -> Result<Val> {
        let ty = self.program[listed].ty();
        if own == listed || ty == self.program[own].ty() { Ok(value) } else { self.convert(&value, ty, span) }
    }

    fn state(&mut self, instance: InstanceId, id: DefinitionId) -> &mut State {
        let Scopes { instances, states, of_files } = &mut self.scopes;
        match self.program[id].owner {
            Some((_, position)) => &mut states[instances[instance.index()].first_state + position],
            None => of_files.entry(id).or_default(),
        }
    }

    pub fn member(&mut self, instance: InstanceId, id: DefinitionId, span: Span) -> Result<Val> {
        match self.state(instance, id) {
            State::Known(value) => return Ok(value.clone()),
            State::Pending => return Err(self.needs_itself(id, span).into()),
            unneeded => *unneeded = State::Pending,
        }
        let define = |this: &mut Self| this.in_instance(instance, |this| this.define(id));
        // A plain formula is no more than its expression, which counts for itself.
        let is_plain = matches!(self.program[id].body(), Body::Formula(_)) && self.program[id].family().is_none();
        let value = if is_plain { define(self) } else { self.deeper(span, define) };
        *self.state(instance, id) = value.as_ref().map_or(State::Unneeded, |value| State::Known(value.clone()));
        value
    }

    fn needs_itself(&self, id: DefinitionId, span: Span) -> Diagnostic {
        let definition = &self.program[id];
        Diagnostic::new(sant_check::codes::RECURSION, format!("`{}` is defined in terms of itself", definition.name))
            .label(span, "needed here")
            .label(definition.span, "while its indices, arguments or sharing are being worked out")
    }

    fn define(&mut self, id: DefinitionId) -> Result<Val> {
        let definition = &self.program[id];
        match (definition.body(), definition.family()) {
            (Body::Parameter(Some(value)) | Body::Formula(value), None) => self.eval(value),
            (Body::Parameter(None), _) => Err(self.no_argument(id).into()),
            (Body::Place(place), _) => self.places(id, place).map(Val::Family),
            (Body::Reward(lines), None) => self.reward(id, &definition.name, lines),
            (Body::Part(part), _) if part.replicas.is_some() => self.replicate(id, part),
            _ => self.define_each(id),
        }
    }

    fn no_argument(&self, id: DefinitionId) -> Diagnostic {
        let parameter = &self.program[id];
        Diagnostic::new(codes::PARAMETER, format!("the parameter `{}` has no value", parameter.name))
            .label(parameter.span, "it has no default")
            .help(format!("give it one with `-p {}=VALUE`", parameter.name))
    }

    /// An activity or a join, or a family of them, of rewards or of formulas.
    fn define_each(&mut self, id: DefinitionId) -> Result<Val> {
        let definition = &self.program[id];
        let keys = definition.family().map_or(Ok(self.only_one.clone()), |family| self.keys(definition, family))?;
        self.spend(keys.len(), definition.span)?;
        if matches!(definition.body(), Body::Part(_)) {
            self.within(Limit::Instances, (self.net.instances.len() + keys.len()) as u64, definition.span)?;
        }
        let mut values = Vec::with_capacity(keys.len());
        for position in 0..keys.len() {
            values.push(match definition.body() {
                Body::Part(part) => Some(Val::Part(self.join(id, part, &keys, position)?)),
                Body::Activity(_) => {
                    self.activity_ids.push(ActivityId::default());
                    Some(Val::Activity(ActivityHandle::new(self.activity_ids.len() - 1)))
                }
                _ => None,
            });
        }
        match definition.family() {
            Some(_) => Ok(Val::Family(Entries::new(self.frame.instance, id, keys, values))),
            None => values.pop().flatten().ok_or_else(|| not_static(definition.span)),
        }
    }

    /// The entry of a family at `position`.
    pub fn entry_at(&mut self, entries: &Entries, position: usize) -> Result<Val> {
        let definition = &self.program[entries.definition];
        if let Some(known) = entries.known(position) {
            return Ok(known);
        }
        let (family, keys) = (definition.family(), &entries.keys);
        let define = |this: &mut Self| match definition.body() {
            Body::Formula(formula) => this.eval(formula),
            Body::Reward(lines) => {
                this.reward(entries.definition, &keys.member_name(&definition.name, family, position), lines)
            }
            _ => Err(not_static(definition.span)),
        };
        let evaluate = |this: &mut Self| this.at_index(family, keys, position, define);
        let value = self.deeper(definition.span, |this| this.in_instance(entries.instance, evaluate))?;
        entries.values.borrow_mut()[position] = Some(value.clone());
        Ok(value)
    }

    fn join(&mut self, id: DefinitionId, part: &'p hir::Part, keys: &Rc<Keys>, position: usize) -> Result<InstanceId> {
        let definition = &self.program[id];
        let (template, arguments) =
            self.at_index(definition.family(), keys, position, |this| this.template_of_part(&part.template))?;
        self.add_part(
            keys.member_name(&definition.name, definition.family(), position),
            template,
            Origin { parent: self.frame.instance, definition: id, part, keys: keys.clone(), position },
            &arguments,
        )
    }

    fn add_part(
        &mut self,
        name: String,
        template: TemplateId,
        origin: Origin<'p>,
        arguments: &[Option<Argument>],
    ) -> Result<InstanceId> {
        let span = origin.part.template.span;
        let instance = self.add_instance(name, template, Some(origin), arguments, span)?;
        self.settle_parameters(instance)?;
        Ok(instance)
    }

    fn replicate(&mut self, id: DefinitionId, part: &'p hir::Part) -> Result<Val> {
        let (name, parent) = (&self.program[id].name, self.frame.instance);
        let mut replicas = Vec::new();
        if let Some(source) = &part.replicas {
            let count = self.count(source, "replicas")?;
            self.within(Limit::Instances, count.saturating_add(self.net.instances.len()) as u64, source.span)?;
            if count > 0 {
                let (template, arguments) = self.template_of_part(&part.template)?;
                let origin = Origin { parent, definition: id, part, keys: self.only_one.clone(), position: 0 };
                for number in 1..=count {
                    replicas.push(self.add_part(format!("{name}#{number}"), template, origin.clone(), &arguments)?);
                }
            }
        }
        let (first_places, first_activities) = Default::default();
        self.net.replica_sets.push(ReplicaSet { name: name.clone(), parent, replicas, first_places, first_activities });
        Ok(Val::Replicas(ReplicaSetId::new(self.net.replica_sets.len() - 1)))
    }
}
