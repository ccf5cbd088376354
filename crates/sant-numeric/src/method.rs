//! The names of the numerical methods.

use std::fmt;

/// How a result was computed. A result that took several methods names the latest of them in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Method {
    /// The graph of the chain settles the answer, which is exact.
    Structure,
    Gth,
    SparseGth,
    GaussSeidel,
    Multilevel,
    Uniformization,
    /// It cannot be asked for, as it leaves to uniformization whatever does not suit it.
    Chebyshev,
    Squaring,
    Krylov,
    /// For rates that follow the time. It cannot be asked for, as nothing else does its work.
    Extrapolation,
}

impl Method {
    /// The methods that can be asked for.
    pub const ALL: &[Method] = &[
        Method::Gth,
        Method::SparseGth,
        Method::GaussSeidel,
        Method::Multilevel,
        Method::Uniformization,
        Method::Squaring,
        Method::Krylov,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Method::Structure => "structure",
            Method::Gth => "gth",
            Method::SparseGth => "sparse-gth",
            Method::GaussSeidel => "gauss-seidel",
            Method::Multilevel => "multilevel",
            Method::Uniformization => "uniformization",
            Method::Chebyshev => "chebyshev",
            Method::Squaring => "squaring",
            Method::Krylov => "krylov",
            Method::Extrapolation => "extrapolation",
        }
    }

    /// The one of [`Method::ALL`] that has this name.
    pub fn from_name(name: &str) -> Option<Method> {
        Method::ALL.iter().copied().find(|method| method.name() == name)
    }

    /// Whether its error is proved, up to rounding. The others estimate theirs.
    pub fn gives_bound(self) -> bool {
        !matches!(self, Method::GaussSeidel | Method::Multilevel | Method::Krylov | Method::Extrapolation)
    }

    /// Whether it answers questions about a finite time. The others are for the long run.
    pub fn is_transient(self) -> bool {
        matches!(self, Method::Uniformization | Method::Squaring | Method::Krylov | Method::Extrapolation)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
