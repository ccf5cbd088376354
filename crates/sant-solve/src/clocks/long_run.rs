//! The long run of a process with schedules, or with general delays of which at most one runs at a time.
//!
//! Both are Markov-regenerative. A continuous law is replaced by a rule of quadrature, and the process is solved with
//! ever finer rules until two agree.

use sant_diagnostics::{Diagnostic, decision};
use sant_explore::Drive;
use sant_numeric::{ClockId, ClockedChain, Clocks, Distribution, Estimate, Failure, Move, Options, Regenerative};

use super::Timing;
use super::finite::Timed;
use super::laws::GeneralLaw;
use crate::process::Process;
use crate::recipe::Recipe;

/// The points for each width of a law in the coarsest rule of quadrature, and in the finest.
const COARSEST_RULE: i32 = 8;
const FINEST_RULE: i32 = 512;

pub(crate) struct LongRun<'a> {
    process: &'a Process<'a>,
    options: &'a Options,
    /// If the process has schedules.
    timed: Option<Timed<'a>>,
}

/// What a reward earns in each state of a [`ClockedChain`]: per unit of time, and when the clock fires there.
struct Earned {
    rates: Vec<f64>,
    at_firing: Vec<f64>,
}

impl Earned {
    fn mean(&self, solution: &Regenerative) -> Estimate {
        let (staying, firing) = (solution.probabilities.mean(&self.rates), solution.firings.mean(&self.at_firing));
        Estimate {
            value: staying.value + firing.value,
            error: staying.error + firing.error,
            method: staying.method.max(firing.method),
            is_bound: staying.is_bound && firing.is_bound,
        }
    }
}

impl<'a> LongRun<'a> {
    pub fn new(process: &'a Process<'a>, timing: &Timing, options: &'a Options) -> Result<Self, Diagnostic> {
        let timed = timing.scheduled.map(|_| Timed::new(process, timing, f64::INFINITY)).transpose()?;
        Ok(LongRun { process, options, timed })
    }

    /// The long-run mean of each recipe, whose `rates` leave out the impulses of clocks and schedules.
    pub fn steady(&mut self, recipes: &[&Recipe], rates: &[&[f64]]) -> Result<Vec<Estimate>, Diagnostic> {
        let (process, options) = (self.process, self.options);
        let mut bounded = Vec::new();
        if let Some(timed) = &mut self.timed {
            for (recipe, rates) in recipes.iter().zip(rates) {
                let reward = timed.reward(recipe, rates)?;
                bounded
                    .extend(timed.chain.mean_by_bounds(&reward, options).map_err(|failure| process.failed(failure))?);
            }
        }
        let has_all = bounded.len() == recipes.len();
        if has_all && bounded.iter().all(|estimate| estimate.meets(options.precision)) {
            return Ok(bounded);
        }
        let regenerative = self.earned(recipes, rates).and_then(|earned| {
            self.refined(|clocked| {
                let solution = clocked.long_run(options)?;
                Ok(earned.iter().map(|earned| earned.mean(&solution)).collect())
            })
        });
        match regenerative {
            Ok(second) if has_all => {
                Ok(bounded.into_iter().zip(second).map(|(first, second)| first.or_better(second)).collect())
            }
            // The bounds stand if there is no time or memory for more.
            Err(_) if has_all => Ok(bounded),
            result => result,
        }
    }

    /// The mean of each recipe until `target`.
    pub fn until(
        &mut self,
        target: &[bool],
        recipes: &[&Recipe],
        rates: &[&[f64]],
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let earned = self.earned(recipes, rates)?;
        self.refined(|clocked| {
            Ok(match clocked.until(&repeated(target, clocked.chain.states()), self.options)? {
                Some(solution) => earned.iter().map(|earned| earned.mean(&solution)).collect(),
                None => vec![Estimate::exact(f64::INFINITY); earned.len()],
            })
        })
    }

    /// The long-run mean of each of `indicators`, if the process stays for ever in the states of `stops`.
    pub fn stopped(&self, stops: &[bool], indicators: &[Vec<f64>]) -> Result<Vec<Estimate>, Diagnostic> {
        self.refined(|clocked| {
            let states = clocked.chain.states();
            let solution = clocked.absorbing(&repeated(stops, states))?.long_run(self.options)?;
            Ok(indicators.iter().map(|indicator| solution.probabilities.mean(&repeated(indicator, states))).collect())
        })
    }

    /// The long-run probability of each state.
    pub fn distribution(&self) -> Result<Distribution, Diagnostic> {
        let mut last = None;
        let estimates = self.refined(|clocked| {
            let distribution = clocked.long_run(self.options)?.probabilities.folded(self.process.space.states());
            let of_state = |value: &f64| Estimate { method: distribution.method, ..Estimate::exact(*value) };
            let estimates = distribution.values.iter().map(of_state).collect();
            last = Some(distribution);
            Ok(estimates)
        })?;
        let mut distribution = last.ok_or_else(|| Diagnostic::internal("no rule of quadrature was solved"))?;
        let of_quadrature =
            estimates.iter().map(|estimate| (estimate.error - distribution.absolute_error) / estimate.value);
        distribution.relative_error += of_quadrature.fold(0.0, f64::max);
        Ok(distribution)
    }

    fn earned(&mut self, recipes: &[&Recipe], rates: &[&[f64]]) -> Result<Vec<Earned>, Diagnostic> {
        let mut all = Vec::new();
        for (recipe, rates) in recipes.iter().zip(rates) {
            let at_firing = if let Some(timed) = &mut self.timed {
                let reward = timed.reward(recipe, rates)?;
                timed.chain.unrolled_impulses(&reward, self.options).map_err(|failure| self.process.failed(failure))?
            } else {
                let (mut at_firing, impulses) = (vec![0.0; rates.len()], recipe.impulses());
                self.process.visit_moves(|next| {
                    for (reward, factor) in impulses.iter().filter(|_| next.drive == Drive::Clock) {
                        let earned = next.earned(*reward).map_or(0.0, |earned| factor * next.rate * earned.mean);
                        at_firing[next.source.index()] += earned;
                    }
                });
                at_firing
            };
            all.push(Earned { rates: repeated(rates, at_firing.len()), at_firing });
        }
        Ok(all)
    }

    /// What `solve` finds, with the error of the quadrature if the process has a continuous law.
    fn refined(
        &self,
        mut solve: impl FnMut(&ClockedChain) -> Result<Vec<Estimate>, Failure>,
    ) -> Result<Vec<Estimate>, Diagnostic> {
        let failed = |failure| self.process.failed(failure);
        if let Some(timed) = &self.timed {
            return solve(&timed.chain.unrolled(self.options).map_err(failed)?).map_err(failed);
        }
        let (clocks, laws) = clocks(self.process)?;
        let mut clocked =
            ClockedChain { chain: self.process.chain.clone(), initial: self.process.initial.clone(), clocks };
        let mut with_rule = |density: i32| {
            clocked.clocks.delays = laws.iter().map(|law| law.quadrature(density)).collect();
            solve(&clocked).map_err(failed)
        };
        let mut density = COARSEST_RULE;
        let mut coarse = with_rule(density)?;
        if laws.iter().all(|law| law.fixed().is_some()) {
            return Ok(coarse);
        }
        loop {
            density *= 2;
            let fine = with_rule(density)?;
            let mut estimates = fine.clone();
            let mut agree = true;
            for (estimate, coarse) in estimates.iter_mut().zip(&coarse) {
                let change = if estimate.value == coarse.value { 0.0 } else { (estimate.value - coarse.value).abs() };
                agree &=
                    change <= (0.25 * self.options.precision * estimate.value.abs()).max(estimate.error).max(1e-260);
                estimate.error += change;
            }
            if agree || density >= FINEST_RULE {
                decision!("the general delays were integrated with {density} points for each width of their laws");
                return Ok(estimates);
            }
            coarse = fine;
        }
    }
}

/// `values` once for each phase, so that there is one for each of `states`.
fn repeated<T: Copy>(values: &[T], states: usize) -> Vec<T> {
    values.iter().copied().cycle().take(states).collect()
}

/// The clocks without their delays, and the law of each. A clock stands for a law, not for an activity, as lumping may
/// pass a running delay from one replica to another.
fn clocks(process: &Process) -> Result<(Clocks, Vec<GeneralLaw>), Diagnostic> {
    let mut clocks = Clocks { running: vec![None; process.space.states()], ..Clocks::default() };
    let mut activities = vec![None; process.space.states()];
    process.visit_moves(|next| {
        if next.drive == Drive::Clock {
            activities[next.source.index()] = Some(next.activity);
            clocks.firings.push(Move { from: next.source, to: next.target, weight: next.rate });
        }
    });
    let mut laws = Vec::new();
    let mut clock_of = vec![None; process.engine.net().activities.len()];
    for (running, activity) in clocks.running.iter_mut().zip(activities) {
        let Some(activity) = activity else { continue };
        if clock_of[activity.index()].is_none() {
            let law = GeneralLaw::of(process.engine, activity)?;
            law.check_mean(process.engine, activity)?;
            let position = laws.iter().position(|other| *other == law).unwrap_or(laws.len());
            if position == laws.len() {
                laws.push(law);
            }
            clock_of[activity.index()] = Some(ClockId::new(position));
        }
        *running = clock_of[activity.index()];
    }
    process.visit_moves(|next| {
        let [before, after] = [next.source, next.target].map(|state| clocks.running[state.index()]);
        if next.drive != Drive::Clock && !next.clocks.keeps && before.is_some() && before == after {
            clocks.restarts.push(Move { from: next.source, to: next.target, weight: next.rate });
        }
    });
    Ok((clocks, laws))
}
