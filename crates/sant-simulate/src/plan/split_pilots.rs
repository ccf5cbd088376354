//! The pilots of splitting. They correct the rates of the graph, and find what one trial should score for the trials
//! neither to die out nor to multiply.

use sant_diagnostics::decision;

use super::Planner;
use super::rare_event::Refusal;
use super::regenerative::{LONG_CYCLES, NOTHING_FOUND};
use crate::random;
use crate::rare::{Calibration, ImportanceFunction, Observation, Pilot, Splitting, Timeline};
use crate::round::Halt;
use crate::statistics::Unseen;

/// The most times that the values are solved, each followed by a pilot unless its stages were too coarse.
const MOST_ATTEMPTS: usize = 20;
/// One trial should score for this many steps of the main trial, unless the retrials would then take more than so many
/// times its steps.
const MAIN_STEPS_PER_SCORER: f64 = 16.0;
const RETRIAL_STEPS_PER_MAIN_STEP: f64 = 16.0;
/// A pilot is the last if so many trials scored, and it changed the forecast and the score by less than these factors.
const LEAST_SCORERS: u64 = 32;
const FORECAST_TOLERANCE: f64 = 2.0;
const SCORE_TOLERANCE: f64 = 4.0;
/// If the rates were right and yet no trial scored, or the trials multiplied, the importance changes by this factor.
const BLIND_STEP: f64 = 8.0;

fn is_within(a: f64, b: f64, factor: f64) -> bool {
    a <= factor * b && b <= factor * a
}

/// How many trials of one replication should score, after a `pilot` in which each was to gain `score`.
fn wanted_scorers(pilot: Pilot, score: f64) -> f64 {
    let steps_per_scorer = pilot.retrial_steps / (pilot.gain / score);
    let affordable = RETRIAL_STEPS_PER_MAIN_STEP * pilot.main_steps / steps_per_scorer;
    (pilot.main_steps / MAIN_STEPS_PER_SCORER).min(affordable).max(1.0)
}

impl<'m> Planner<'m> {
    /// The sampler, and the outcomes that it cannot force. Nothing is split before `idle`.
    pub(super) fn calibrated(
        &mut self,
        timeline: &Timeline<'m>,
        observation: Observation,
        idle: f64,
    ) -> Result<(Splitting<'m>, Unseen), Refusal> {
        let mut calibration = Calibration::new(timeline);
        let mut stream = random::stream(self.options.seed, u64::MAX - 2, self.observations.events());
        // The latest pilot with the forecast and the score that it had; and the latest that scored.
        let mut latest: Option<(Pilot, f64, f64)> = None;
        let mut accepted: Option<(Pilot, ImportanceFunction)> = None;
        let mut known = None;
        let mut boost = 1.0_f64;
        let mut least_value = f64::INFINITY;
        for _ in 0..MOST_ATTEMPTS {
            let values = match known.take().filter(|_| latest.is_some() && !timeline.may_solve_again()) {
                Some(values) => Some(values),
                None => timeline.values(&calibration.corrections(timeline), least_value, self.monitor),
            };
            let Some(values) = values else {
                return Err(if self.monitor.should_stop() { Halt::Stopped.into() } else { LONG_CYCLES });
            };
            let values = known.insert(values);
            let forecast = values.forecast;
            let (gain, scorers) = match &accepted {
                Some((pilot, function)) => (pilot.gain, wanted_scorers(*pilot, function.score)),
                None => (forecast, (values.cycles / MAIN_STEPS_PER_SCORER).max(1.0)),
            };
            let was_too_coarse = values.has_rises && least_value > SCORE_TOLERANCE * gain / scorers / boost;
            least_value = gain / scorers / boost;
            if was_too_coarse && least_value > 0.0 && timeline.may_solve_again() {
                continue;
            }
            if let Some((pilot, earlier_forecast, score)) = latest
                && is_within(forecast, earlier_forecast, FORECAST_TOLERANCE)
            {
                if pilot.is_cut_off {
                    boost /= BLIND_STEP;
                } else if pilot.scorers == 0 {
                    boost *= BLIND_STEP;
                } else if pilot.scorers >= LEAST_SCORERS && is_within(gain / scorers / boost, score, SCORE_TOLERANCE) {
                    break;
                }
            }
            let score = gain / scorers / boost;
            if !score.is_normal() {
                break;
            }
            let function = ImportanceFunction::new(timeline.gains.clone(), values, score, idle);
            let round = self.round(&[]);
            let mut block = round.empty_block();
            let pilot = observation.pilot(&function, &mut calibration, &mut stream, &mut block)?;
            self.observations.overhead += block.sample.events;
            latest = Some((pilot, forecast, score));
            if !pilot.is_cut_off && pilot.scorers > 0 {
                // A boost made up for a wrong idea of the gain, which this pilot has now measured.
                boost = if is_within(pilot.gain, gain, SCORE_TOLERANCE) { boost.min(1.0) } else { 1.0 };
                accepted = Some((pilot, function));
            }
        }
        let (pilot, function) = accepted.ok_or(NOTHING_FOUND)?;
        decision!(
            "Splitting has an importance for each of {} stages of time, by which a path has {:.1} retrials that score.",
            function.stage_count(),
            pilot.gain / function.score
        );
        let unseen = calibration.unforced_outcomes(&function, pilot.gain);
        Ok((Splitting { function, observation, scale: pilot.gain }, unseen))
    }
}
