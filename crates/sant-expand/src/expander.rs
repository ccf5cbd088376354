//! The state of one expansion, the frames in which it evaluates, and what it does with faults.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use sant_check::hir::Slot;
use sant_check::{Program, Ty};
use sant_diagnostics::{Diagnostic, Limit, Limits, Monitor, Span};
use sant_net::{ActivityId, Comparison, ExprId, InstanceId, Net, Node, Type};

use crate::boundary::Libraries;
use crate::builder::Arenas;
use crate::call::Calls;
use crate::codes;
use crate::instance::Scopes;
use crate::keys::Keys;
use crate::measure::Questions;
use crate::recent::Recent;
use crate::value::Val;

/// The monitor is asked once in so many steps of work, which take some milliseconds.
const STEPS_BETWEEN_CHECKS: u64 = 1 << 16;

pub(crate) type Result<T> = std::result::Result<T, Fault>;

#[derive(Debug)]
pub(crate) struct Fault {
    pub diagnostic: Diagnostic,
    /// An int expression that fails in the same way whenever it is evaluated, if the fault can wait until then.
    pub failing: Option<ExprId>,
}

impl From<Diagnostic> for Fault {
    fn from(diagnostic: Diagnostic) -> Self {
        Fault { diagnostic, failing: None }
    }
}

impl Fault {
    /// Says which value a binder had. Only the innermost few are kept.
    pub fn with_binding(mut self, name: &str, value: &Val) -> Self {
        if let (Val::Static(value), false, 0..4) = (value, name.is_empty(), self.diagnostic.notes.len()) {
            self.diagnostic.notes.push(format!("here `{name} = {}`", value.abridged()));
        }
        self
    }
}

/// Where expressions are being evaluated.
#[derive(Clone, Copy, Default)]
pub(crate) struct Frame {
    pub instance: InstanceId,
    /// Where its slots begin on the stack.
    base: usize,
    /// Whether statements run now, as those of a function of constants do, rather than being written to the net.
    pub runs_now: bool,
}

pub(crate) struct Expander<'p> {
    pub program: &'p Program,
    pub limits: &'p Limits,
    pub monitor: Option<&'p Monitor>,
    pub net: Net,
    pub arenas: Arenas,
    pub scopes: Scopes<'p>,
    pub calls: Calls,
    pub questions: Questions,
    pub recent: Recent,
    /// Only while a snapshot is made that stops at them.
    pub libraries: Option<Libraries>,
    pub near_one: crate::remainder::NearOne,
    /// Whether every `case else` stays as it is written, as a snapshot shows it.
    pub keeps_else: bool,
    /// The indices of a plain place.
    pub only_one: Rc<Keys>,
    /// The position of each [`crate::value::ActivityHandle`], once the layout has given it one.
    pub activity_ids: Vec<ActivityId>,
    pub frame: Frame,
    /// Whether the arguments alone rule out that what is being expanded is ever evaluated.
    pub is_unreachable: bool,
    pub warnings: Vec<Diagnostic>,
    /// Faults in the constants of activities, which count only if the activity may be enabled.
    pub suspects: Vec<(ActivityId, Diagnostic)>,
    pub work: u64,
    warned: FxHashSet<Span>,
    stack: Vec<Val>,
    depth: u64,
}

impl<'p> Expander<'p> {
    pub fn new(program: &'p Program, limits: &'p Limits) -> std::result::Result<Self, Diagnostic> {
        if program.has_errors() {
            return Err(Diagnostic::new(codes::UNCHECKED, "a program with errors cannot be concretized"));
        }
        let (net, arenas, scopes, calls, questions, recent) = Default::default();
        let (activity_ids, frame, warnings, warned, stack) = Default::default();
        Ok(Expander {
            program,
            limits,
            monitor: None,
            net,
            arenas,
            scopes,
            calls,
            questions,
            recent,
            libraries: None,
            near_one: Default::default(),
            keeps_else: false,
            only_one: Rc::new(Keys::new([crate::keys::int(1)].into(), 1)),
            activity_ids,
            frame,
            is_unreachable: false,
            warnings,
            suspects: Vec::new(),
            work: 0,
            warned,
            stack,
            depth: 0,
        })
    }

    /// Refuses a `count` above a limit, because of what stands at `span`.
    #[inline]
    pub fn within(&self, limit: Limit, count: u64, span: Span) -> Result<()> {
        self.limits.check(limit, count).map_err(|fault| fault.label(span, "this goes past the limit").into())
    }

    #[inline]
    pub fn spend(&mut self, steps: usize, span: Span) -> Result<()> {
        let before = self.work;
        self.work = before.saturating_add(steps as u64);
        if before / STEPS_BETWEEN_CHECKS != self.work / STEPS_BETWEEN_CHECKS
            && let Some(monitor) = self.monitor.filter(|monitor| monitor.should_stop())
        {
            return Err(monitor.stopped().into());
        }
        self.within(Limit::Work, self.work, span)
    }

    /// Runs `step` one level deeper.
    #[inline]
    pub fn deeper<T>(&mut self, span: Span, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.spend(1, span)?;
        self.within(Limit::Depth, self.depth, span)?;
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Runs `step` in `instance`, with no names bound. A fault learns which instance it arose in.
    pub fn in_instance<T>(&mut self, instance: InstanceId, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let frame = Frame { instance, base: self.stack.len(), runs_now: false };
        let outer = std::mem::replace(&mut self.frame, frame);
        let result = self.scoped(step);
        self.frame = outer;
        result.map_err(|mut fault| {
            if fault.diagnostic.chain.is_empty() {
                fault.diagnostic.chain = self.net.chain(instance);
            }
            fault
        })
    }

    /// Runs `step`, and forgets the names that it binds.
    pub fn scoped<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let height = self.stack.len();
        let result = step(self);
        self.stack.truncate(height);
        result
    }

    /// Gives `value` the next slot.
    pub fn bind(&mut self, value: Val) {
        self.stack.push(value);
    }

    /// Runs `step` with `value` in the next slot; a fault names it as `name`.
    pub fn with<T>(&mut self, name: &str, value: Val, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scoped(|this| {
            this.bind(value.clone());
            step(this).map_err(|fault| fault.with_binding(name, &value))
        })
    }

    pub fn local(&mut self, slot: Slot) -> &mut Val {
        &mut self.stack[self.frame.base + slot.index()]
    }

    /// The values of the latest `count` slots.
    pub fn latest(&self, count: usize) -> &[Val] {
        &self.stack[self.stack.len() - count..]
    }

    /// Warns once for each place in the source.
    pub fn warn(&mut self, mut warning: Diagnostic) {
        if self.warned.insert(warning.span()) {
            if warning.chain.is_empty() {
                warning.chain = self.net.chain(self.frame.instance);
            }
            self.warnings.push(warning);
        }
    }

    /// Notes a fault in a constant of the activity that is being written.
    pub fn suspect(&mut self, Fault { mut diagnostic, .. }: Fault) {
        let activity = ActivityId::new(self.net.activities.len());
        if !self.is_unreachable && self.suspects.last().is_none_or(|(latest, _)| *latest != activity) {
            diagnostic.chain = self.net.chain(self.frame.instance);
            self.suspects.push((activity, diagnostic));
        }
    }

    /// Evaluates what only some markings lead to. If that fails, the value is one that fails when it is evaluated.
    pub fn guarded(&mut self, ty: &Ty, step: impl FnOnce(&mut Self) -> Result<Val>) -> Result<Val> {
        let fault = match self.scoped(step) {
            Ok(value) => return Ok(value),
            Err(fault) => fault,
        };
        let Some(ty) = ty.held() else { return Err(fault.diagnostic.into()) };
        let (span, condition) = (fault.diagnostic.span(), self.postpone(fault)?);
        let zero = self.constant(ty.zero(), span)?;
        self.node(Node::If(condition, zero, zero), ty, span).map(Val::Dynamic)
    }

    /// A condition that fails as `fault` does, if that can wait until the net runs.
    pub fn postpone(&mut self, fault: Fault) -> Result<ExprId> {
        let Fault { mut diagnostic, failing: Some(failing) } = fault else { return Err(fault) };
        let span = diagnostic.span();
        if !self.is_unreachable {
            diagnostic.code = codes::FAILS_IF_REACHED;
            self.warn(diagnostic.note("that is an error if a marking ever leads here"));
        }
        let zero = self.constant(Type::Int.zero(), span)?;
        self.node(Node::Compare(Comparison::Equal, failing, zero), Type::Bool, span)
    }

    /// Runs `step`, which is out of reach if `unreachable` says so.
    pub fn unreachable_if<T>(&mut self, unreachable: bool, step: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.is_unreachable;
        self.is_unreachable |= unreachable;
        let result = step(self);
        self.is_unreachable = outer;
        result
    }
}

/// The fault for a value that is not what the checker took it for: it reads the marking through a function's variable.
pub(crate) fn not_static(span: Span) -> Fault {
    Diagnostic::new(sant_check::codes::NOT_STATIC, "this must be known before the net runs, but depends on the marking")
        .label(span, "not a constant")
        .into()
}
