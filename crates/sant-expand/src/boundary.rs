//! The snapshot of a test that stops at its libraries: wherever the test's own text uses a member of a library's part,
//! the net gets that member's name in place of its value. Such a net can be printed, and nothing else.

use std::rc::Rc;

use sant_check::{DefinitionId, DefinitionKind, Program, Test};
use sant_diagnostics::{Diagnostic, FileId, Limits, Span};
use sant_net::{Action, Block, Boundary, Change, ExprId, InstanceId, Node, Statement, Type, Value};

use crate::expander::{Expander, Result};
use crate::value::{Earnings, Entries, Val};

pub(crate) struct Libraries {
    /// The files of the test and of the template that it tests. Any other is a library's.
    own: [FileId; 2],
    boundary: Boundary,
}

/// The text of the net of `test`, without the insides of the templates that other files declare.
pub fn outline_test(program: &Program, test: &Test, limits: &Limits) -> std::result::Result<String, Diagnostic> {
    let mut expander = Expander::new(program, limits)?;
    expander.keeps_else = true;
    let own = [test.span.file, program[test.application.template].span.file];
    expander.libraries = Some(Libraries { own, boundary: Boundary::default() });
    let boundary = expander.up_to_libraries(test).map_err(|fault| fault.diagnostic)?;
    expander.net.outline(&boundary, limits)
}

impl Expander<'_> {
    fn up_to_libraries(&mut self, test: &Test) -> Result<Boundary> {
        let arguments = self.applied_arguments(&test.application)?;
        let layout = self.compose(test.application.template, &arguments, test.application.span)?;
        let mut boundary = self.libraries.take().map(|libraries| libraries.boundary).unwrap_or_default();
        let is_outermost = |part: &&InstanceId| {
            boundary.hidden.contains(part) && self.net[**part].parent.is_some_and(|it| !boundary.hidden.contains(&it))
        };
        let outermost: Vec<InstanceId> = layout.instances.iter().filter(is_outermost).copied().collect();
        let places = outermost.iter().map(|part| self.public_places(*part)).collect::<Result<Vec<_>>>()?;
        layout.renumber(&mut self.net);
        for (part, places) in outermost.into_iter().zip(places) {
            let renumbered = places.into_iter().filter_map(|(name, expr)| match self.net[expr].node {
                Node::Place(place) => Some((name, place)),
                _ => None,
            });
            boundary.parts.push((part, renumbered.collect()));
        }
        Ok(boundary)
    }

    /// The name of each `pub` place of `part`, and the expression that reads it.
    fn public_places(&mut self, part: InstanceId) -> Result<Vec<(String, ExprId)>> {
        let (program, mut found) = (self.program, Vec::new());
        let definitions = program[self.scopes.instances[part.index()].template].definitions.iter();
        for &id in definitions.filter(|id| program[**id].kind == DefinitionKind::Place { is_public: true }) {
            let (definition, places) = (&program[id], self.member(part, id, program[id].span)?);
            let Val::Family(places) = places else { continue };
            for position in 0..places.len() {
                let is_plain = definition.ty().depth() == 0;
                let name =
                    if is_plain { definition.name.clone() } else { places.keys.name(&definition.name, position) };
                let place = self.entry_at(&places, position)?;
                found.push((name, self.emit(&place, definition.span)?));
            }
        }
        Ok(found)
    }

    /// Notes whether a new instance lies behind the boundary.
    pub fn note_library(&mut self, instance: InstanceId) {
        let Some(Libraries { own, boundary }) = &mut self.libraries else { return };
        let file = self.program[self.scopes.instances[instance.index()].template].span.file;
        if !own.contains(&file) || self.net[instance].parent.is_some_and(|parent| boundary.hidden.contains(&parent)) {
            boundary.hidden.insert(instance);
        }
    }

    /// Whether a use of a member of `instance`, from the instance at hand, crosses the boundary.
    pub fn enters_library(&self, instance: InstanceId) -> bool {
        let hidden = self.libraries.as_ref().map(|libraries| &libraries.boundary.hidden);
        hidden.is_some_and(|hidden| hidden.contains(&instance) && !hidden.contains(&self.frame.instance))
    }

    /// `value`, which the member `id` of `instance` has for these `arguments`, with that member's name in place of all
    /// that depends on the marking.
    pub fn by_name(
        &mut self,
        (instance, id): (InstanceId, DefinitionId),
        arguments: &[Option<Val>],
        value: Val,
        span: Span,
    ) -> Result<Val> {
        if !self.enters_library(instance) || self.program[id].kind.is_place() {
            return Ok(value);
        }
        let (name, arguments) = self.spelled_use(instance, id, arguments, span)?;
        self.named(&name, &arguments, value, span)
    }

    /// The statement that stands for a call of the function `id` of `instance`.
    pub fn call_by_name(
        &mut self,
        (instance, id): (InstanceId, DefinitionId),
        arguments: &[Option<Val>],
        span: Span,
        out: &mut Block,
    ) -> Result<()> {
        let (name, arguments) = self.spelled_use(instance, id, arguments, span)?;
        let (target, nothing) =
            (self.name_node(&name, &arguments, Type::Int, span)?, self.constant(Value::Int(0), span)?);
        out.push(Statement { action: Action::Assign { target, change: Change::Set(nothing) }, span });
        Ok(())
    }

    /// The path of a member with its constant arguments, and the arguments that depend on the marking.
    fn spelled_use(
        &mut self,
        instance: InstanceId,
        id: DefinitionId,
        arguments: &[Option<Val>],
        span: Span,
    ) -> Result<(String, Vec<ExprId>)> {
        let (mut shown, mut dynamic) = (Vec::new(), Vec::new());
        for argument in arguments {
            shown.push(argument.as_ref().and_then(Val::as_static).map_or("_".into(), ToString::to_string));
            let mut pending: Vec<Val> = argument.iter().filter(|it| it.as_static().is_none()).cloned().collect();
            while let Some(value) = pending.pop() {
                match value.is_scalar() {
                    true => dynamic.push(self.emit(&value, span)?),
                    false => pending.extend(self.elements(&value, span)?.into_iter().rev()),
                }
            }
        }
        let path = self.net.qualified(instance, &self.program[id].name);
        let is_function = self.program[id].kind == DefinitionKind::Function;
        Ok((if is_function { format!("{path}({})", shown.join(", ")) } else { path }, dynamic))
    }

    fn named(&mut self, name: &str, arguments: &[ExprId], value: Val, span: Span) -> Result<Val> {
        match &value {
            Val::Dynamic(expr) => self.name_node(name, arguments, self.net[*expr].ty, span).map(Val::Dynamic),
            Val::Reward(_) => {
                let rate = Some(Val::Dynamic(self.name_node(name, arguments, Type::Real, span)?));
                Ok(Val::Reward(Rc::new(Earnings { rate, ..Earnings::default() })))
            }
            Val::Family(entries) => {
                let mut values = Vec::new();
                for (position, entry) in self.elements(&value, span)?.into_iter().enumerate() {
                    values.push(Some(self.named(&entries.keys.name(name, position), arguments, entry, span)?));
                }
                Ok(Val::Family(Entries::new(entries.instance, entries.definition, entries.keys.clone(), values)))
            }
            Val::List(list) => {
                let elements = list.iter().zip(1..);
                let named = elements.map(|(it, at)| self.named(&format!("{name}[{at}]"), arguments, it.clone(), span));
                named.collect::<Result<_>>().map(Val::list)
            }
            _ => Ok(value),
        }
    }

    fn name_node(&mut self, name: &str, arguments: &[ExprId], ty: Type, span: Span) -> Result<ExprId> {
        let table = self.table(name, (0..).zip(arguments.iter().copied()).collect(), span)?;
        if let Some(libraries) = &mut self.libraries {
            libraries.boundary.uses.insert(table);
        }
        // An index of its own keeps it from being taken for another that has the same arguments.
        let index = self.constant(Value::Int(table.index() as i64), span)?;
        self.node(Node::Lookup(table, index), ty, span)
    }
}
