//! Ranks the real parameters of a model by the elasticity of each measure to them.

use sant_diagnostics::Diagnostic;
use sant_net::{Argument, Value};
use sant_solve::Options;

use super::Job;
use crate::codes::STORED_NET;
use crate::results::{Measure, Sensitivity};

/// One real number among the parameters: a parameter, or an element or a field of one.
struct Knob<'a> {
    parameter: &'a (String, Argument),
    /// As results call it: `parts[2].mttf`.
    name: String,
    /// Its offset in each list, record, delay or template that leads to it.
    path: Vec<usize>,
    value: f64,
}

pub(super) fn add(job: &Job, options: &Options, measures: &mut [Measure]) -> Result<(), Diagnostic> {
    if job.plan.document.program().is_none() {
        let error = Diagnostic::new(STORED_NET, "a stored net has no parameters to be sensitive to");
        return Err(error.help("run the command on the model's source"));
    }
    let mut knobs = Vec::new();
    job.net
        .parameters()
        .iter()
        .for_each(|parameter| collect(parameter, &parameter.1, parameter.0.clone(), &[], &mut knobs));
    let varied = |knob: usize, factor: f64| {
        let Knob { parameter: (name, argument), path, value, .. } = &knobs[knob];
        Ok(job.plan.net_with(job.position, Some((name, replaced(argument, path, value * factor))))?.net)
    };
    let elasticities = sant_solve::elasticities(job.net, knobs.len(), &varied, options, job.monitor)?;
    for (knob, answers) in knobs.iter().zip(elasticities) {
        for (measure, answer) in measures.iter_mut().zip(answers).filter(|(measure, _)| has_scale(measure.value)) {
            let mut sensitivity = Sensitivity::default();
            sensitivity.parameter = knob.name.clone();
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

fn collect<'a>(
    parameter: &'a (String, Argument),
    part: &Argument,
    name: String,
    path: &[usize],
    knobs: &mut Vec<Knob<'a>>,
) {
    match part {
        Argument::Scalar(Value::Real(x)) if has_scale(*x) => {
            knobs.push(Knob { parameter, name, path: path.into(), value: *x })
        }
        Argument::Scalar(_) | Argument::Text(_) | Argument::Variant(_) => {}
        Argument::List(items) => {
            for (offset, item) in items.iter().enumerate() {
                // A record goes by its first field, as in a family over the list.
                let index = match item {
                    Argument::Record(record) if let Some((_, first @ Argument::Text(_))) = record.arguments.first() => {
                        first.to_string()
                    }
                    _ => (offset + 1).to_string(),
                };
                collect(parameter, item, format!("{name}[{index}]"), &[path, &[offset]].concat(), knobs);
            }
        }
        Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) => {
            for (offset, (field, item)) in applied.arguments.iter().enumerate() {
                collect(parameter, item, format!("{name}.{field}"), &[path, &[offset]].concat(), knobs);
            }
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
        (_, [offset, rest @ ..]) => {
            let mut changed = argument.clone();
            if let Argument::Record(applied) | Argument::Delay(applied) | Argument::Template(applied) = &mut changed {
                let (_, field) = &mut std::sync::Arc::make_mut(applied).arguments[*offset];
                *field = replaced(field, rest, value);
            }
            changed
        }
        _ => Argument::Scalar(Value::Real(value)),
    }
}
