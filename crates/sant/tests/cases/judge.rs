//! Holds what a run gave against what its case states.

use sant::{Experiment, Message, Results};

use crate::reader::{Case, Expected};

/// The relative error that the book promises of `solve`.
const PRECISION: f64 = 1e-9;

pub fn refusal_fault(case: &Case, errors: &[Message]) -> Option<String> {
    let shown: String = errors.iter().map(|error| error.render(false)).collect();
    let quoted_line =
        |line: &str| line.split_once(['│', '|']).and_then(|(number, _)| number.trim().parse::<usize>().ok());
    let said: String = shown.lines().filter(|line| quoted_line(line).is_none() && !line.contains(".sant")).collect();
    let is_marked = |line: &str| quoted_line(line).is_some_and(|number| case.marked_lines.contains(&number));
    let is_right = case.refusal.iter().all(|word| said.contains(word))
        && (case.marked_lines.is_empty() || shown.lines().any(is_marked));
    if case.is_refused() {
        (!is_right).then(|| format!("not refused with {:?} at the marked line:\n{shown}", case.refusal))
    } else {
        Some(shown)
    }
}

/// Compares the measures that are not marked as imprecise.
pub fn results_fault(case: &Case, results: &Results) -> Option<String> {
    if results.experiments.len() != case.experiments.len() {
        return Some(format!("{} experiments", results.experiments.len()));
    }
    results.experiments.iter().zip(&case.experiments).find_map(|(found, expected)| fault(case, found, expected))
}

fn fault(case: &Case, found: &Experiment, expected: &Expected) -> Option<String> {
    if expected.states.is_some_and(|states| found.states != Some(states))
        || found.measures.len() != expected.measures.len()
    {
        return Some(format!("{:?} states and {} measures", found.states, found.measures.len()));
    }
    found.measures.iter().zip(&expected.measures).find_map(|(measure, (name, wanted))| {
        let mut allowed = PRECISION * wanted.abs();
        if let Some([low, high]) = measure.interval {
            let (half_width, asked) = ((high - low) / 2.0, case.option("--precision").unwrap().parse::<f64>().unwrap());
            // A value of 0 has only an upper bound.
            if *wanted != 0.0 && half_width > 1.25 * asked * wanted.abs() {
                return Some(format!("too wide: {measure:?}"));
            }
            allowed += 1.5 * half_width;
        }
        let is_right = measure.value == *wanted || wanted.is_finite() && (measure.value - wanted).abs() <= allowed;
        (measure.name != *name || !is_right && measure.converged).then(|| format!("{measure:?}, not {name} = {wanted}"))
    })
}
