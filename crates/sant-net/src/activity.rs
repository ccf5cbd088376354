//! Activities, with their arcs, gates, cases and delays.

use sant_diagnostics::Span;
use serde::{Deserialize, Serialize};

use crate::{BlockId, Change, Comparison, ExprId, InstanceId, PlaceId};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Activity {
    /// The name within its instance, with any index: `fail[2]`.
    pub name: String,
    pub instance: InstanceId,
    pub timing: Timing,
    /// In source order, in which they are tested.
    pub inputs: Vec<Input>,
    /// At least one. Each holds its own copy of the effects that stand outside any case.
    pub cases: Vec<Case>,
    /// The activity's name.
    #[serde(skip)]
    pub span: Span,
}

impl Activity {
    /// The name that it was declared with: `fail` for `fail[2]`.
    pub fn family(&self) -> &str {
        crate::net::split_index(&self.name).0
    }

    /// Its index within its family, as it stands between the brackets.
    pub fn index(&self) -> Option<&str> {
        crate::net::split_index(&self.name).1
    }

    /// `None` for an instantaneous activity.
    pub fn delay(&self) -> Option<&Delay> {
        match &self.timing {
            Timing::Timed { delay, .. } => Some(delay),
            Timing::Instantaneous { .. } => None,
        }
    }

    pub fn is_instantaneous(&self) -> bool {
        matches!(self.timing, Timing::Instantaneous { .. })
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Timing {
    /// The delay is drawn again if any of the reactivations asks for it.
    Timed { delay: Delay, reactivations: Vec<Reactivation> },
    /// The weight is a real.
    Instantaneous { priority: i64, weight: Option<ExprId> },
}

/// `reactivate if at_activation when now`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Reactivation {
    pub at_activation: Option<ExprId>,
    pub now: ExprId,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Delay {
    pub distribution: Distribution,
    /// In the order and of the types of [`Distribution::parameters`]; two lists of equal length stand end to end.
    pub parameters: Vec<ExprId>,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParameterType {
    Int,
    Real,
    Reals,
}

macro_rules! distributions {
    ($($variant:ident = $name:literal ($($parameter:ident: $ty:ident),+);)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
        pub enum Distribution {
            $($variant),*
        }

        impl Distribution {
            pub const ALL: &[Distribution] = &[$(Distribution::$variant),*];

            /// Its name in the language.
            pub fn name(self) -> &'static str {
                match self { $(Distribution::$variant => $name),* }
            }

            pub fn parameters(self) -> &'static [(&'static str, ParameterType)] {
                match self { $(Distribution::$variant => &[$((stringify!($parameter), ParameterType::$ty)),+]),* }
            }
        }
    };
}

distributions! {
    Exponential = "exponential"(rate: Real);
    Deterministic = "deterministic"(delay: Real);
    Uniform = "uniform"(low: Real, high: Real);
    Erlang = "erlang"(stages: Int, rate: Real);
    Hyperexponential = "hyperexponential"(probabilities: Reals, rates: Reals);
    Weibull = "weibull"(shape: Real, scale: Real);
    ConditionalWeibull = "conditional_weibull"(shape: Real, scale: Real, age: Real);
    Normal = "normal"(mean: Real, sd: Real);
    Lognormal = "lognormal"(mu: Real, sigma: Real);
    Gamma = "gamma"(shape: Real, scale: Real);
    Beta = "beta"(alpha: Real, beta: Real);
    Binomial = "binomial"(trials: Int, p: Real);
    NegativeBinomial = "negative_binomial"(successes: Int, p: Real);
    Geometric = "geometric"(p: Real);
    ShiftedGeometric = "shifted_geometric"(p: Real);
    Pareto = "pareto"(scale: Real, shape: Real);
    Triangular = "triangular"(low: Real, mode: Real, high: Real);
    // Not a delay from activation: due at `first + k * period` of the global clock. Both are constants.
    Periodic = "periodic"(period: Real, first: Real);
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum Input {
    /// A plain arc, whose change is [`Change::Subtract`]. Those on one place need the sum of their amounts.
    Take(Arc),
    /// A `[...]` label. `[k >= 2]` is `Forall` over the one place `k`.
    Test {
        quantifier: Quantifier,
        comparison: Comparison,
        places: Vec<Tested>,
    },
    Gate {
        name: Option<String>,
        condition: ExprId,
        function: Option<BlockId>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Quantifier {
    Forall,
    Exists,
}

/// One place under a `[...]` label.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tested {
    pub place: PlaceId,
    /// The right side of the comparison, of the place's type.
    pub bound: ExprId,
    /// Made only if this place passed the test.
    pub change: Option<Change>,
    #[serde(skip)]
    pub span: Span,
}

/// An arc to or from one place. Its operand is evaluated in the marking before the completion.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Arc {
    pub place: PlaceId,
    pub change: Change,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Case {
    /// A real; `None` takes what the others leave, as the only case of an activity does. At most one case has `None`.
    pub probability: Option<ExprId>,
    pub gates: Vec<OutputGate>,
    pub arcs: Vec<Arc>,
    #[serde(skip)]
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct OutputGate {
    pub name: Option<String>,
    pub function: BlockId,
}
