//! What a caller asks of the solvers, and why they may refuse.

use std::fmt;

use sant_diagnostics::{Limit, Limits, Monitor};

use crate::{MalformedChain, Method};

#[derive(Clone, Debug)]
pub struct Options {
    /// The error wanted, relative to each answer.
    pub precision: f64,
    /// The method for its own kind of question, long-run or transient. The other kind is still chosen automatically.
    pub method: Option<Method>,
    /// The bytes that a solver may take, beside the chain.
    pub memory: u64,
    /// Whether a chain may be lumped by partition refinement.
    pub lumps: bool,
    /// When it says stop, an iteration returns what it has, with an error to match.
    pub monitor: Monitor,
}

impl Default for Options {
    fn default() -> Self {
        let memory = Limits::default().get(Limit::Memory);
        Options { precision: 1e-9, method: None, memory, lumps: true, monitor: Monitor::default() }
    }
}

impl Options {
    pub(crate) fn long_run_method(&self) -> Option<Method> {
        self.method.filter(|method| !method.is_transient() && *method != Method::Structure)
    }

    pub(crate) fn transient_method(&self) -> Option<Method> {
        self.method.filter(|method| method.is_transient())
    }

    pub(crate) fn with_precision(&self, precision: f64) -> Options {
        Options { precision, ..self.clone() }
    }

    pub(crate) fn fits(&self, bytes: f64) -> bool {
        bytes <= self.memory as f64
    }

    pub(crate) fn reserve(&self, bytes: f64) -> Result<(), Failure> {
        if self.fits(bytes) { Ok(()) } else { Err(Failure::Memory { needed: bytes as u64 }) }
    }

    pub(crate) fn proceed(&self) -> Result<(), Failure> {
        if self.monitor.should_stop() { Err(Failure::Stopped) } else { Ok(()) }
    }
}

/// Why there is no result at all. A result that misses its precision is not a failure: its error says so.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Failure {
    /// The method cannot answer this question on this chain.
    Inapplicable { method: Method, reason: &'static str },
    /// The method needs at least this many bytes, which is more than the budget.
    Memory { needed: u64 },
    /// The monitor stopped the work before it had any result.
    Stopped,
}

impl From<MalformedChain> for Failure {
    /// A chain derived from a sound one is malformed only if its rates overflowed.
    fn from(_: MalformedChain) -> Self {
        Failure::Inapplicable { method: Method::Structure, reason: "the rates are beyond the range of floating point" }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Failure::Inapplicable { method: Method::Structure, reason } => f.write_str(reason),
            Failure::Inapplicable { method, reason } => write!(f, "the method `{method}` does not apply: {reason}"),
            Failure::Memory { needed } => write!(f, "solving needs {} MiB more of memory", needed.div_ceil(1 << 20)),
            Failure::Stopped => f.write_str("stopped before there was a result"),
        }
    }
}

impl std::error::Error for Failure {}
