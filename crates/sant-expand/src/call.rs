//! Calls the user's functions, whose bodies are written out where they are called.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_check::DefinitionId;
use sant_check::hir::{Body, Call, Expr, Function};
use sant_diagnostics::Span;
use sant_net::{Action, Argument, Block, BlockId, Comparison, ExprId, InstanceId, Node, Statement, Type, Value};

use crate::expander::{Expander, Fault, Result, not_static};
use crate::value::{Choice, Val};

/// A call that takes more work than this is remembered, so that functions that each call the next twice stay cheap.
const COSTLY: u64 = 256;

/// An argument, as far as is needed to know it again.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Constant(Type, u64),
    Dynamic(ExprId),
    List(*const ()),
}

/// A function, the instance whose members it sees, and the arguments that it was given.
type CallKey = (DefinitionId, InstanceId, Vec<Option<Identity>>);

#[derive(Default)]
pub(crate) struct Calls {
    costly: FxHashSet<DefinitionId>,
    /// With the arguments, so that no other list can take the address of one.
    results: FxHashMap<CallKey, (Val, Vec<Option<Val>>)>,
}

fn identity(value: &Val) -> Identity {
    match value {
        Val::Static(Argument::Scalar(Value::Int(n))) => Identity::Constant(Type::Int, *n as u64),
        Val::Static(Argument::Scalar(other)) => Identity::Constant(other.ty(), other.to_real().to_bits()),
        Val::Static(Argument::List(list)) => Identity::List(list.as_ptr().cast()),
        Val::Static(Argument::Variant(variant)) => Identity::Constant(Type::Int, variant.number as u64),
        Val::Static(Argument::Text(text)) => Identity::List(text.as_ptr().cast()),
        Val::Static(Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied)) => {
            Identity::List(std::sync::Arc::as_ptr(applied).cast())
        }
        Val::Dynamic(id) => Identity::Dynamic(*id),
        Val::List(list) => Identity::List(list.as_ptr().cast()),
        Val::Family(entries) => Identity::List(std::rc::Rc::as_ptr(entries).cast()),
        Val::Choice(choice) => Identity::List(std::rc::Rc::as_ptr(choice).cast()),
        // No function takes one of these.
        Val::Part(_) | Val::Replicas(_) | Val::Activity(_) | Val::Reward(_) => Identity::List(std::ptr::null()),
    }
}

fn called_at(mut fault: Fault, name: &str, span: Span) -> Fault {
    let is_new = fault.diagnostic.labels.iter().all(|label| label.span != span);
    if fault.diagnostic.labels.len() < 5 && is_new {
        fault.diagnostic = fault.diagnostic.label(span, format!("in this call of `{name}`"));
    }
    fault
}

impl<'p> Expander<'p> {
    fn function(&self, id: DefinitionId, span: Span) -> Result<&'p Function> {
        if let Body::Function(function) = self.program[id].body() { Ok(function) } else { Err(not_static(span)) }
    }

    fn given_arguments(&mut self, call: &Call) -> Result<Vec<Option<Val>>> {
        call.arguments
            .iter()
            .map(|argument| argument.as_ref().map(|argument| self.eval(argument)).transpose())
            .collect()
    }

    pub fn call(&mut self, call: &Call, span: Span) -> Result<Val> {
        let arguments = self.given_arguments(call)?;
        let Some(part) = &call.part else { return self.call_in(self.frame.instance, call.function, &arguments, span) };
        let part = self.eval(part)?;
        self.map_choice(&part, &mut |this, part| {
            let Val::Part(instance) = *part else { return Err(not_static(span)) };
            let own = this.own_definition(instance, call.function, span)?;
            let result = this.call_in(instance, own, &arguments, span)?;
            let result = this.by_name((instance, own), &arguments, result, span)?;
            this.as_listed(result, own, call.function, span)
        })
    }

    fn call_in(
        &mut self,
        instance: InstanceId,
        id: DefinitionId,
        arguments: &[Option<Val>],
        span: Span,
    ) -> Result<Val> {
        let work = self.work;
        let home = if self.program[id].owner.is_some() { instance } else { InstanceId::default() };
        let key = || (id, home, arguments.iter().map(|argument| argument.as_ref().map(identity)).collect());
        if let Some((known, _)) = self.calls.costly.contains(&id).then(|| self.calls.results.get(&key())).flatten() {
            return Ok(known.clone());
        }
        let result =
            self.deeper(span, |this| this.in_instance(instance, |this| this.function_result(id, arguments, span)));
        let result = result.map_err(|fault| called_at(fault, &self.program[id].name, span))?;
        if self.work - work > COSTLY {
            self.calls.costly.insert(id);
            self.calls.results.insert(key(), (result.clone(), arguments.to_vec()));
        }
        Ok(result)
    }

    /// Nothing can change an argument while a function that gives a value runs, so none needs a copy.
    fn function_result(&mut self, id: DefinitionId, arguments: &[Option<Val>], span: Span) -> Result<Val> {
        let function = self.function(id, span)?;
        let mut runs_now = self.program[id].is_static();
        for (position, parameter) in function.parameters.iter().enumerate() {
            let value =
                self.given_or_default(arguments.get(position).cloned().flatten(), parameter.default.as_ref(), span)?;
            runs_now &= value.as_static().is_some();
            self.bind(value);
        }
        self.frame.runs_now = runs_now;
        let mut statements = Block::new();
        self.statements(&function.statements, &mut statements)?;
        let result = self.eval(function.result.as_ref().ok_or_else(|| not_static(span))?)?;
        if statements.is_empty() {
            return Ok(result);
        }
        let block = self.block(statements, span)?;
        self.computed(block, &result, span)
    }

    fn given_or_default(&mut self, given: Option<Val>, default: Option<&Expr>, span: Span) -> Result<Val> {
        match (given, default) {
            (Some(value), _) => Ok(value),
            (None, Some(default)) => self.eval(default),
            (None, None) => Err(not_static(span)),
        }
    }

    /// `result` as it is once `block` has run.
    fn computed(&mut self, block: BlockId, result: &Val, span: Span) -> Result<Val> {
        match result {
            Val::Static(_) => Ok(result.clone()),
            Val::Dynamic(id) => self.node(Node::Compute(block, *id), self.net[*id].ty, span).map(Val::Dynamic),
            _ => {
                let elements = self.elements(result, span)?;
                elements.iter().map(|element| self.computed(block, element, span)).collect::<Result<_>>().map(Val::list)
            }
        }
    }

    /// Writes out a call that is a statement. Its arguments are evaluated once, before its body.
    pub fn procedure_call(&mut self, call: &Call, span: Span, out: &mut Block) -> Result<()> {
        let arguments = self.given_arguments(call)?;
        let part = call.part.as_ref().map_or(Ok(Val::Part(self.frame.instance)), |part| self.eval(part))?;
        self.run_in(&part, call.function, &arguments, span, out)
    }

    fn run_in(
        &mut self,
        part: &Val,
        id: DefinitionId,
        arguments: &[Option<Val>],
        span: Span,
        out: &mut Block,
    ) -> Result<()> {
        let instance = match part {
            Val::Part(instance) => *instance,
            Val::Choice(choice) => return self.run_in_chosen(choice, id, arguments, span, out),
            _ => return Err(not_static(span)),
        };
        if self.enters_library(instance) {
            return self.call_by_name((instance, id), arguments, span, out);
        }
        let function = self.function(self.own_definition(instance, id, span)?, span)?;
        let body = |this: &mut Self| {
            for (position, parameter) in function.parameters.iter().enumerate() {
                let given = arguments.get(position).cloned().flatten();
                let value = this.given_or_default(given, parameter.default.as_ref(), span)?;
                let value = this.snapshot(&parameter.name, &value, span, out)?;
                this.bind(value);
            }
            this.statements(&function.statements, out)
        };
        self.in_instance(instance, body).map_err(|fault| called_at(fault, &self.program[id].name, span))
    }

    /// A branch for each part that the marking may choose. The index goes through a table, so a missing one is an error.
    fn run_in_chosen(
        &mut self,
        choice: &Choice,
        id: DefinitionId,
        arguments: &[Option<Val>],
        span: Span,
        out: &mut Block,
    ) -> Result<()> {
        let keys = choice.options.iter().map(|(key, _)| Ok((*key, self.constant(Value::Int(*key), span)?)));
        let keys = keys.collect::<Result<_>>()?;
        let table = self.table(&choice.name, keys, span)?;
        let checked = self.node(Node::Lookup(table, choice.index), Type::Int, choice.span)?;
        let chosen = self.snapshot("part", &Val::Dynamic(checked), span, out)?;
        for (key, part) in &choice.options {
            let mut statements = Block::new();
            self.run_in(part, id, arguments, span, &mut statements)?;
            let is_chosen = self.compare(Comparison::Equal, &chosen, &Val::int(*key), span)?;
            let (condition, then) = (self.emit(&is_chosen, span)?, self.block(statements, span)?);
            out.push(Statement { action: Action::If { condition, then, otherwise: None }, span });
        }
        Ok(())
    }
}
