//! The elasticities of a net that is not solved as one whole chain, by differences of its measures. Only the modules
//! that a parameter changes are solved again.

use sant_diagnostics::{Diagnostic, Monitor};
use sant_engine::Engine;
use sant_net::{Interval, Net};

use super::{elasticity, with_checked_step};
use crate::measures::solve_without_census;
use crate::stencil::Stencil;
use crate::{Answer, ErrorKind, Options, Spaces};

pub(super) fn elasticities(
    net: &Net,
    parameters: usize,
    varied: &dyn Fn(usize, f64) -> Result<Net, Diagnostic>,
    options: &Options,
    spaces: &Spaces,
    monitor: &Monitor,
) -> Result<Vec<Vec<Answer>>, Diagnostic> {
    let base = solve_without_census(net, options, spaces, monitor)?;
    let remainder_error = Engine::new(net, &options.limits).remainder_errors().into_iter().fold(0.0, f64::max);
    let interval = |answer: &Answer| Interval::around(answer.value, answer.error);
    let of_parameter = |parameter| {
        let varied = |offset| varied(parameter, 1.0 + offset);
        let with_stencil = |stencil: Stencil| {
            let [first, second] =
                stencil.offsets.map(|offset| solve_without_census(&varied(offset)?, options, spaces, monitor));
            let near = [first?, second?];
            let of_measure = |(measure, base): (usize, &Answer)| {
                let near =
                    near.each_ref().map(|near| near.get(measure).map_or(Interval::unbounded(f64::NAN), interval));
                let found = elasticity(stencil, interval(base), near, base.error, "differences");
                Answer { converged: found.converged && base.error_kind != ErrorKind::Assumed, ..found }
            };
            Ok::<Vec<Answer>, Diagnostic>(base.iter().enumerate().map(of_measure).collect())
        };
        let with_step = |step| {
            let [central, below, above] = Stencil::with_step(step);
            with_stencil(central)
                .or_else(|fault| with_stencil(below).or_else(|_| with_stencil(above)).map_err(|_| fault))
        };
        with_checked_step(net, remainder_error, &varied, &with_step)
    };
    (0..parameters).map(of_parameter).collect()
}
