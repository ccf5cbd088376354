//! Makes and reads the constants that have parts: records, delays and templates with their arguments.

use std::sync::Arc;

use sant_check::hir::{Application, Expr, ExprKind};
use sant_check::{TemplateId, TypeId};
use sant_diagnostics::Span;
use sant_net::{Applied, Argument, Distribution};

use crate::expander::{Expander, Result, not_static};
use crate::value::Val;

impl Expander<'_> {
    /// Evaluates the arguments that are given. They are paid for, as a value that holds another twice doubles in size.
    fn applied<'e>(
        &mut self,
        (name, declaration): (&str, usize),
        given: impl Iterator<Item = (&'e str, &'e Expr)>,
    ) -> Result<Arc<Applied>> {
        let mut arguments = Vec::new();
        for (parameter, source) in given {
            let argument = self.argument(source)?;
            self.weigh(&Val::Static(argument.clone()), source.span)?;
            arguments.push((parameter.to_owned(), argument));
        }
        Ok(Arc::new(Applied { name: name.into(), declaration, arguments }))
    }

    pub fn record(&mut self, id: TypeId, fields: &[Expr]) -> Result<Val> {
        let declared = &self.program[id];
        let names = declared.entries.iter().map(|field| field.name.as_str());
        Ok(Val::Static(Argument::Record(self.applied((&declared.name, id.index()), names.zip(fields))?)))
    }

    pub fn field(&mut self, record: &Expr, position: usize) -> Result<Val> {
        let (span, record) = (record.span, self.eval(record)?);
        self.map_choice(&record, &mut |_, record| match record {
            Val::Static(Argument::Record(record)) => Ok(Val::Static(record.arguments[position].1.clone())),
            _ => Err(not_static(span)),
        })
    }

    pub fn delay(&mut self, distribution: Distribution, parameters: &[Expr]) -> Result<Val> {
        let names = distribution.parameters().iter().map(|(name, _)| *name);
        Ok(Val::Static(Argument::Delay(self.applied((distribution.name(), 0), names.zip(parameters))?)))
    }

    /// A delay that is a value, as if it had been written out where it is used.
    pub fn written_delay(&mut self, source: &Expr) -> Result<(Distribution, Vec<Expr>)> {
        let Argument::Delay(delay) = self.argument(source)? else { return Err(not_static(source.span)) };
        let distribution = Distribution::ALL.iter().find(|distribution| distribution.name() == delay.name);
        let known = |(_, value): &(String, Argument)| Expr::known(value.clone(), sant_check::Ty::Unknown, source.span);
        Ok((*distribution.ok_or_else(|| not_static(source.span))?, delay.arguments.iter().map(known).collect()))
    }

    pub fn template(&mut self, application: &Application) -> Result<Val> {
        let template = &self.program[application.template];
        let given = template.parameters.iter().zip(&application.arguments);
        let given = given.filter_map(|(parameter, argument)| Some((parameter.name.as_str(), argument.as_ref()?)));
        Ok(Val::Static(Argument::Template(self.applied((&template.name, application.template.index()), given)?)))
    }

    /// The template that a part is made of, and the argument of each parameter that has one.
    pub fn template_of_part(&mut self, source: &Expr) -> Result<(TemplateId, Vec<Option<Argument>>)> {
        if let ExprKind::Template(application) = &source.kind {
            return Ok((application.template, self.applied_arguments(application)?));
        }
        let Argument::Template(value) = self.argument(source)? else { return Err(not_static(source.span)) };
        let template = TemplateId::new(value.declaration);
        Ok((template, crate::concretize::by_position(self.program, template, &value.arguments)?))
    }

    /// Pays for reading all of `value`.
    pub fn weigh(&mut self, value: &Val, span: Span) -> Result<()> {
        self.spend(1, span)?;
        match value {
            Val::Static(Argument::List(list)) if matches!(list.first(), Some(Argument::Scalar(_))) => {
                self.spend(list.len(), span)
            }
            Val::Static(Argument::List(list)) => {
                list.iter().try_for_each(|item| self.weigh(&Val::Static(item.clone()), span))
            }
            Val::Static(other) => {
                let mut parts = other.applied().into_iter().flat_map(|applied| &applied.arguments);
                parts.try_for_each(|(_, part)| self.deeper(span, |this| this.weigh(&Val::Static(part.clone()), span)))
            }
            Val::List(list) => list.iter().try_for_each(|item| self.weigh(item, span)),
            _ => Ok(()),
        }
    }
}
