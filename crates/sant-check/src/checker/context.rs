//! Where the checker stands: the file, the template, the kind of declaration, and the names bound so far.

use rustc_hash::FxHashMap;
use sant_diagnostics::Span;
use sant_syntax::ast;

use super::Checker;
use crate::hir::{Expr, ExprKind, Slot};
use crate::program::ModuleId;
use crate::symbols::Target;
use crate::{DefinitionId, Dependence, TemplateId, Ty};

/// The kind of declaration, as far as it decides what an expression may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Site {
    Net,
    /// The default of the template's parameter at this position.
    Default(usize),
    Let,
    Function {
        gives_value: bool,
    },
    Measure,
    Expect,
    /// A value from outside the source: an option, or a cell of a table.
    Given,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Binder,
    Parameter,
    Let,
    Var,
}

pub(super) struct Local {
    /// `None` for what the source does not name.
    name: Option<String>,
    pub span: Span,
    pub ty: Ty,
    pub reads: Dependence,
    pub role: Role,
    pub target: Option<Target>,
    hides: Option<Slot>,
}

pub(super) struct Context<'p> {
    pub module: ModuleId,
    pub exprs: &'p ast::Exprs,
    pub template: Option<TemplateId>,
    pub definition: Option<DefinitionId>,
    pub site: Site,
    /// The text in which a name that is bound now can be seen.
    pub extent: Span,
    pub index: Option<Slot>,
    pub case: Option<Slot>,
    /// The parameters of the function at hand that must be known at concretization.
    pub needs_static: u64,
    /// What the statements so far depend on.
    pub statements_read: Dependence,
    locals: Vec<Local>,
    slots: FxHashMap<String, Slot>,
}

impl<'p> Context<'p> {
    pub fn new(module: ModuleId, exprs: &'p ast::Exprs, template: Option<TemplateId>, site: Site) -> Self {
        Context {
            module,
            exprs,
            template,
            definition: None,
            site,
            extent: Span::NONE,
            index: None,
            case: None,
            needs_static: 0,
            statements_read: Dependence::default(),
            locals: Vec::new(),
            slots: FxHashMap::default(),
        }
    }

    pub fn local(&self, slot: Slot) -> &Local {
        &self.locals[slot.index()]
    }

    pub fn find(&self, name: &str) -> Option<Slot> {
        self.slots.get(name).copied()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.slots.keys().map(String::as_str)
    }

    /// A use of the local in `slot`.
    pub fn read(&self, slot: Slot, span: Span) -> Expr {
        let local = self.local(slot);
        Expr { kind: ExprKind::Local(slot), ty: local.ty.clone(), span, reads: local.reads.at(span) }
    }

    /// Takes the next slot for a value that the source does not name.
    pub fn bind_unnamed(&mut self, ty: Ty) -> Slot {
        let (span, reads) = Default::default();
        self.push(Local { name: None, span, ty, reads, role: Role::Binder, target: None, hides: None })
    }

    fn push(&mut self, mut local: Local) -> Slot {
        let slot = Slot::new(self.locals.len());
        local.hides = local.name.clone().and_then(|name| self.slots.insert(name, slot));
        self.locals.push(local);
        slot
    }

    fn unbind_from(&mut self, first: usize) {
        for local in self.locals.drain(first..).rev() {
            match (local.name, local.hides) {
                (Some(name), Some(hidden)) => _ = self.slots.insert(name, hidden),
                (Some(name), None) => _ = self.slots.remove(&name),
                (None, _) => {}
            }
        }
    }
}

impl Checker<'_> {
    /// Takes the next slot for `name`.
    pub(super) fn bind(&mut self, name: &str, span: Span, ty: Ty, reads: Dependence, role: Role) -> Slot {
        let target = Some(self.uses.declare_local(name, span, &ty, self.cx.extent));
        self.cx.push(Local { name: Some(name.to_owned()), span, ty, reads, role, target, hides: None })
    }

    /// Runs `check` on the text `extent`, and forgets the names that it binds.
    pub(super) fn scoped<T>(&mut self, extent: Span, check: impl FnOnce(&mut Self) -> T) -> T {
        let (height, outer) = (self.cx.locals.len(), (self.cx.extent, self.cx.index, self.cx.case));
        self.cx.extent = extent;
        let checked = check(self);
        self.cx.unbind_from(height);
        (self.cx.extent, self.cx.index, self.cx.case) = outer;
        checked
    }
}
