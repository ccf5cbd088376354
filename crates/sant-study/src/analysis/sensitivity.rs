//! Ranks the real parameters of a model by the elasticity of each measure to them.

use sant_diagnostics::Diagnostic;
use sant_net::{Argument, Value};
use sant_solve::Options;

use super::Job;
use crate::codes::STORED_NET;
use crate::results::{Measure, Sensitivity};

/// One real number among the parameters: a parameter, or an element of one.
struct Knob<'a> {
    parameter: &'a (String, Argument),
    /// Its offset in each list that leads to it.
    path: Vec<usize>,
    value: f64,
}

pub(super) fn add(job: &Job, options: &Options, measures: &mut [Measure]) -> Result<(), Diagnostic> {
    if job.plan.document.program().is_none() {
        let error = Diagnostic::new(STORED_NET, "a stored net has no parameters to be sensitive to");
        return Err(error.help("run the command on the model's source"));
    }
    let mut knobs = Vec::new();
    job.net.parameters().iter().for_each(|parameter| collect(parameter, &parameter.1, &[], &mut knobs));
    let varied = |knob: usize, factor: f64| {
        let Knob { parameter: (name, argument), path, value } = &knobs[knob];
        Ok(job.plan.net_with(job.position, Some((name, replaced(argument, path, value * factor))))?.net)
    };
    let elasticities = sant_solve::elasticities(job.net, knobs.len(), &varied, options, job.monitor)?;
    for (knob, answers) in knobs.iter().zip(elasticities) {
        let indices = knob.path.iter().map(|offset| format!("[{}]", offset + 1));
        let name: String = std::iter::once(knob.parameter.0.clone()).chain(indices).collect();
        for (measure, answer) in measures.iter_mut().zip(answers).filter(|(measure, _)| has_scale(measure.value)) {
            let mut sensitivity = Sensitivity::default();
            sensitivity.parameter = name.clone();
            sensitivity.elasticity = answer.value;
            sensitivity.error = answer.error;
            sensitivity.derivative = answer.value * measure.value / knob.value;
            sensitivity.method = answer.method;
            sensitivity.converged = answer.converged;
            measure.sensitivities.push(sensitivity);
        }
    }
    // Those that are equal but for rounding stay in the model's order.
    let size = |sensitivity: &Sensitivity| format!("{:.6e}", sensitivity.elasticity.abs()).parse().unwrap_or(0.0_f64);
    measures.iter_mut().for_each(|measure| measure.sensitivities.sort_by(|a, b| size(b).total_cmp(&size(a))));
    Ok(())
}

/// Whether a relative change of `x` means anything.
fn has_scale(x: f64) -> bool {
    x.is_finite() && x != 0.0
}

fn collect<'a>(parameter: &'a (String, Argument), part: &Argument, path: &[usize], knobs: &mut Vec<Knob<'a>>) {
    match part {
        Argument::Scalar(Value::Real(x)) if has_scale(*x) => {
            knobs.push(Knob { parameter, path: path.into(), value: *x })
        }
        Argument::Scalar(_) => {}
        Argument::List(items) => {
            items
                .iter()
                .enumerate()
                .for_each(|(offset, item)| collect(parameter, item, &[path, &[offset]].concat(), knobs));
        }
    }
}

fn replaced(argument: &Argument, path: &[usize], value: f64) -> Argument {
    match (argument, path) {
        (Argument::List(items), [offset, rest @ ..]) => {
            let mut items = items.to_vec();
            items[*offset] = replaced(&items[*offset], rest, value);
            Argument::List(items.into())
        }
        _ => Argument::Scalar(Value::Real(value)),
    }
}
