//! The distributions from which a study draws an uncertain parameter, and the names of their arguments.

use sant_diagnostics::{Diagnostic, did_you_mean};

use crate::codes;

/// A distribution, in one way of giving it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Law {
    Uniform,
    LogUniform,
    Normal,
    LogNormal,
    LogNormalByMedian,
    LogNormalByMean,
    Triangular,
    Gamma,
    GammaByRate,
    Beta,
}

/// Arguments without names go to the first form of a distribution.
const FORMS: &[(Law, &str, &[&str])] = &[
    (Law::Uniform, "uniform", &["low", "high"]),
    (Law::LogUniform, "loguniform", &["low", "high"]),
    (Law::Normal, "normal", &["mean", "sd"]),
    (Law::LogNormal, "lognormal", &["mu", "sigma"]),
    (Law::LogNormalByMedian, "lognormal", &["median", "error_factor"]),
    (Law::LogNormalByMean, "lognormal", &["mean", "error_factor"]),
    (Law::Triangular, "triangular", &["low", "mode", "high"]),
    (Law::Gamma, "gamma", &["shape", "scale"]),
    (Law::GammaByRate, "gamma", &["shape", "rate"]),
    (Law::Beta, "beta", &["alpha", "beta"]),
];

impl Law {
    pub fn is_named(name: &str) -> bool {
        FORMS.iter().any(|(_, other, _)| *other == name)
    }

    /// The form of the distribution `name` that takes `arguments`, and their values in its order.
    pub fn resolve<T>(name: &str, arguments: Vec<(Option<&str>, T)>) -> Result<(Law, Vec<T>), Diagnostic> {
        let forms = || FORMS.iter().filter(|(_, other, _)| *other == name);
        let names: Vec<Option<&str>> = arguments.iter().map(|(name, _)| *name).collect();
        if let Some((law, positions)) = forms().find_map(|(law, _, wanted)| Some((*law, positions(&names, wanted)?))) {
            let mut placed: Vec<_> = positions.into_iter().zip(arguments).collect();
            placed.sort_by_key(|(position, _)| *position);
            return Ok((law, placed.into_iter().map(|(_, (_, value))| value).collect()));
        }
        if !Law::is_named(name) {
            let mut known: Vec<&str> = FORMS.iter().map(|(_, name, _)| *name).collect();
            known.dedup();
            let help = did_you_mean(name, known.iter().copied()).unwrap_or(format!("there are {}", known.join(", ")));
            let message = format!("a parameter cannot be drawn from `{name}`");
            return Err(Diagnostic::new(codes::UNKNOWN_NAME, message).help(help));
        }
        let usages: Vec<String> = forms().map(|(_, _, wanted)| format!("`{name}({}:)`", wanted.join(":, "))).collect();
        let fault = Diagnostic::new(codes::ARGUMENTS, format!("`{name}` does not take these arguments"));
        Err(fault.help(format!("write {}", usages.join(" or "))))
    }
}

/// Where among the `wanted` each argument with these `names` goes, if they give each of them once.
fn positions(names: &[Option<&str>], wanted: &[&str]) -> Option<Vec<usize>> {
    let position =
        |(at, name): (usize, &Option<&str>)| name.map_or(Some(at), |name| wanted.iter().position(|it| *it == name));
    let positions: Vec<usize> = names.iter().enumerate().map(position).collect::<Option<_>>()?;
    (positions.len() == wanted.len() && (0..wanted.len()).all(|at| positions.contains(&at))).then_some(positions)
}
