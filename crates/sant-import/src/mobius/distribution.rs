//! Converts the parameters of Möbius's distributions.

use crate::write::{Expr, Type};

const WEIBULL: &str = "Weibull's alpha was taken as the shape and its beta as the scale";
const LOGNORMAL: &str = "Lognormal's parameters were taken as the mean and the variance of the delay's logarithm";

/// A delay in `.sant`, and the reading that was taken where no source confirms Möbius's.
pub struct Converted {
    pub text: String,
    pub reading: Option<&'static str>,
}

/// The name in lower case, without spaces.
pub fn key(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

/// `None` if there is no such distribution with so many parameters.
pub fn convert(key: &str, parameters: &[Expr]) -> Option<Converted> {
    let int = |value: &Expr| value.clone().to(Type::Int);
    let root = |value: &Expr| Expr::call("sqrt", vec![value.clone()], Type::Real);
    let (text, reading) = match (key, parameters) {
        ("exponential" | "hypoexponential", [rate]) => (format!("exponential({rate})"), None),
        ("deterministic", [delay]) => (format!("deterministic({delay})"), None),
        ("uniform", [low, high]) => (format!("uniform({low}, {high})"), None),
        ("normal", [mean, variance]) => (format!("normal({mean}, {})", root(variance)), None),
        ("lognormal", [mu, variance]) => (format!("lognormal({mu}, {})", root(variance)), Some(LOGNORMAL)),
        ("weibull", [shape, scale]) => (format!("weibull({shape}, {scale})"), Some(WEIBULL)),
        ("conditionalweibull", [shape, scale, age]) => {
            (format!("conditional_weibull({shape}, {scale}, {age})"), Some(WEIBULL))
        }
        ("beta", [alpha, beta]) => (format!("beta({alpha}, {beta})"), None),
        ("binomial", [trials, p]) => (format!("binomial({}, {p})", int(trials)), None),
        ("geometric", [p]) => (format!("shifted_geometric({p})"), None),
        ("pareto", [low, shape]) => (format!("pareto({low}, {shape})"), None),
        ("triangular", [low, second, third]) => (triangular(low, second, third), None),
        ("negativebinomial", [successes, p]) => (
            format!("negative_binomial({}, {p})", int(successes)),
            Some("a negative binomial delay was taken to count the failures, not all trials"),
        ),
        ("gamma", [shape, scale]) => {
            (format!("gamma({shape}, {scale})"), Some("Gamma's alpha was taken as the shape and its beta as the scale"))
        }
        ("erlang", [stages, mean]) => (format!("erlang({}, {})", int(stages), int(stages).over(mean.clone())), None),
        ("hypoexponential", [rate, others @ ..])
            if others.iter().all(|other| other.to_string() == rate.to_string()) =>
        {
            (format!("erlang({}, {rate})", parameters.len()), None)
        }
        ("hyperexponential", [first, second, p]) => (
            format!("hyperexponential([{p}, {}], [{first}, {second}])", Expr::int(1).minus(p.clone())),
            Some("a hyperexponential's parameters were taken as two rates and the probability of the first"),
        ),
        ("hyperexponential", [_, ..]) if parameters.len().is_multiple_of(2) => {
            let column =
                |first| parameters.iter().skip(first).step_by(2).map(Expr::to_string).collect::<Vec<_>>().join(", ");
            (
                format!("hyperexponential([{}], [{}])", column(1), column(0)),
                Some("a hyperexponential's parameters were taken as pairs of a rate and its probability"),
            )
        }
        _ => return None,
    };
    Some(Converted { text, reading })
}

/// Sources differ on whether the mode or the upper end comes second, but the mode is never the greater.
fn triangular(low: &Expr, second: &Expr, third: &Expr) -> String {
    match (second.literal, third.literal) {
        (Some(b), Some(c)) if b <= c => format!("triangular({low}, {second}, {third})"),
        (Some(_), Some(_)) => format!("triangular({low}, {third}, {second})"),
        _ => format!("triangular({low}, min({second}, {third}), max({second}, {third}))"),
    }
}
