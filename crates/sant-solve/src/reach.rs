//! The probability that a condition has held by a time, or that it has not, each with its own digits.

use sant_diagnostics::Diagnostic;
use sant_net::ExprId;
use sant_numeric::{Estimate, Failure, Query, Solver, Time};

use crate::answers::Answers;
use crate::clocks::finite::Timed;
use crate::clocks::long_run::LongRun;
use crate::terms::When;

impl Answers<'_> {
    /// The answer to each of `asked`, which all wait for `condition`, and perhaps only while `holding` holds.
    pub fn reach(
        &self,
        holding: Option<ExprId>,
        condition: ExprId,
        asked: &[When],
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let target = self.process.states_where(condition)?;
        let mut stops = target.clone();
        if let Some(holding) = holding {
            for (stops, holds) in stops.iter_mut().zip(self.process.states_where(holding)?) {
                *stops |= !holds;
            }
        }
        let asked: Vec<(f64, bool)> = asked.iter().map(|when| (when.horizon(), when.is_missed())).collect();
        if self.timing.is_markovian() {
            return self.in_chain(&target, &stops, &asked).map_err(|failure| self.process.failed(failure));
        }
        let indicators =
            [true, false].map(|side| target.iter().map(|is_target| f64::from(*is_target == side)).collect());
        let query = |(time, is_missed): &(f64, bool)| Query { reward: usize::from(*is_missed), time: Time::At(*time) };
        let finite: Vec<Query> = asked.iter().filter(|(time, _)| time.is_finite()).map(query).collect();
        let mut by_then = Vec::new().into_iter();
        if let Some(horizon) = asked.iter().map(|(time, _)| *time).filter(|time| time.is_finite()).reduce(f64::max) {
            let timed = Timed::new(self.process, &self.timing, horizon)?;
            by_then = timed.stopped(&stops, &indicators, &finite, self.options)?.into_iter();
        }
        let mut ever = Vec::new();
        if finite.len() < asked.len() {
            ever = LongRun::new(self.process, &self.timing, self.options)?.stopped(&stops, &indicators)?;
        }
        let estimate = |&(time, is_missed): &(f64, bool)| {
            if time.is_finite() { by_then.next() } else { Some(ever[usize::from(is_missed)]) }
        };
        Ok(asked
            .iter()
            .filter_map(estimate)
            .map(|estimate| Estimate { value: estimate.value.min(1.0), ..estimate })
            .collect())
    }

    /// For each time, whether the target is reached by then, or else missed.
    fn in_chain(&self, target: &[bool], stops: &[bool], asked: &[(f64, bool)]) -> Result<Vec<Estimate>, Failure> {
        let process = self.process;
        let stopped = if target == stops { None } else { Some(process.chain.absorbing(stops)?) };
        let times: Vec<f64> = asked.iter().map(|(time, _)| *time).collect();
        let solver = Solver::new(stopped.as_ref().unwrap_or(&process.chain), &process.initial, self.options);
        let mut estimates = solver.reached(target, &times)?;
        let (mut finite, mut infinite) = (Vec::new(), Vec::new());
        for (position, (estimate, &(time, is_missed))) in estimates.iter_mut().zip(asked).enumerate() {
            if !is_missed {
                continue;
            }
            // Where most paths have reached the target, those that have not are counted themselves.
            if estimate.value > 0.5 {
                (if time.is_finite() { &mut finite } else { &mut infinite }).push(position);
            }
            estimate.error += f64::EPSILON * f64::from(estimate.value != 0.0);
            estimate.value = 1.0 - estimate.value;
        }
        if finite.is_empty() && infinite.is_empty() {
            return Ok(estimates);
        }
        let stopped = stopped.map_or_else(|| process.chain.absorbing(stops), Ok)?;
        let solver = Solver::new(&stopped, &process.initial, self.options);
        let outside: Vec<f64> = target.iter().map(|is_target| f64::from(!is_target)).collect();
        let queries: Vec<Query> =
            finite.iter().map(|position| Query { reward: 0, time: Time::At(times[*position]) }).collect();
        for (position, missed) in finite.into_iter().zip(solver.transient(&[&outside], &queries)?) {
            estimates[position] = missed;
        }
        for position in infinite {
            estimates[position] = solver.steady(&[&outside])?[0];
        }
        Ok(estimates)
    }
}
