//! A process that is more than a Markov chain: it has general delays, schedules, or rates that follow `clock()`.
//!
//! [`Timing`] says which of those a process has, and so which measures can be solved. `finite` and `long_run` solve them.

pub(crate) mod finite;
mod functions;
mod laws;
pub(crate) mod long_run;

use sant_diagnostics::{Diagnostic, Span};
use sant_explore::{Drive, two_clocks};
use sant_net::{ActivityId, Distribution, Net, Node, Part, RewardId};

use self::laws::GeneralLaw;
use crate::codes;
use crate::process::Process;
use crate::terms::{Kind, Term};

/// Whether a net may be more than a Markov chain with constant rewards. Its moves must then be kept.
pub(crate) fn has_clocks(net: &Net) -> bool {
    let has_phases =
        |law| matches!(law, Distribution::Exponential | Distribution::Erlang | Distribution::Hyperexponential);
    net.activities.iter().filter_map(|activity| activity.delay()).any(|delay| !has_phases(delay.distribution))
        || net.exprs.iter().any(|expr| expr.node == Node::Time)
}

/// Whether the completions of `activity` can keep in step with those of another.
pub(crate) fn has_fixed_clock(activity: &sant_net::Activity) -> bool {
    let is_fixed = |law| matches!(law, Distribution::Deterministic | Distribution::Periodic);
    activity.delay().is_some_and(|delay| is_fixed(delay.distribution))
}

pub(crate) fn reads_time(net: &Net, reward: RewardId) -> bool {
    net.time_in(net[reward].rate.map(Part::Expr)).is_some()
}

/// The kinds of activities that are ever enabled, each with an example for messages.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timing {
    /// One with a deterministic delay or a continuous law.
    general: Option<ActivityId>,
    /// One of those that can start after time 0.
    started_later: Option<ActivityId>,
    /// Two of those that run together.
    together: Option<(ActivityId, ActivityId)>,
    /// The delay of a deterministic clock that always runs and is never reset, and so is a schedule.
    period: Option<f64>,
    scheduled: Option<ActivityId>,
    varying: Option<ActivityId>,
}

impl Timing {
    pub fn of(process: &Process) -> Timing {
        let mut timing = Timing::default();
        if process.is_markovian() {
            return timing;
        }
        let states = process.space.states();
        // In each state: a general activity that runs, and how many do.
        let mut running: Vec<(Option<ActivityId>, f64)> = vec![(None, 0.0); states];
        let mut is_ever_reset = false;
        let mut started_in = None;
        process.visit_moves(|next| {
            if next.clocks.starts {
                started_in = started_in.or(Some(next.target));
            }
            is_ever_reset |= next.drive != Drive::Clock && !next.clocks.keeps;
            match next.drive {
                Drive::Rate | Drive::Phase => {}
                Drive::VaryingRate => timing.varying = timing.varying.or(Some(next.activity)),
                Drive::Tick(_) | Drive::Tie => timing.scheduled = timing.scheduled.or(Some(next.activity)),
                Drive::Clock => {
                    let (first, count) = &mut running[next.source.index()];
                    let first = *first.get_or_insert(next.activity);
                    *count += next.rate;
                    if *count > 1.5 {
                        timing.together = timing.together.or(Some((first, next.activity)));
                    }
                }
            }
        });
        timing.general = running.iter().find_map(|(activity, _)| *activity);
        timing.started_later = started_in.and_then(|state| running[state.index()].0.or(timing.general));
        let net = process.engine.net();
        let fixed_delay = |activity: Option<ActivityId>| {
            let delay = net[activity?].delay().filter(|delay| delay.distribution == Distribution::Deterministic)?;
            Some(net.constant(delay.parameters[0])?.to_real()).filter(|delay| *delay > 0.0)
        };
        if !is_ever_reset && timing.together.is_none() && timing.scheduled.is_none() {
            let period = fixed_delay(timing.general);
            timing.period = period.filter(|_| running.iter().all(|(activity, _)| fixed_delay(*activity) == period));
        }
        timing
    }

    pub fn is_markovian(&self) -> bool {
        self.general.or(self.scheduled).or(self.varying).is_none()
    }

    /// Refuses a term for which there is no method.
    pub fn check(&self, process: &Process, term: &Term) -> Result<(), Diagnostic> {
        let net = process.engine.net();
        if term.when().is_none() {
            return Ok(());
        }
        let reward_reads_time = term.rewards().into_iter().any(|reward| reads_time(net, reward));
        let refusal = |what: &str| {
            Err(Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, format!("`solve` has no method for {what}"))
                .label(term.span, "asked for here")
                .help("use `santc simulate`"))
        };
        if matches!(term.kind, Kind::Accumulated { .. }) && (reward_reads_time || !self.is_markovian()) {
            return refusal(
                "the variance over an interval, unless the net is a Markov chain and the reward ignores `clock()`",
            );
        }
        if term.is_about_finite_times() {
            return self.check_finite(process, term.span);
        }
        if reward_reads_time {
            return refusal("the long run of a reward that follows `clock()`");
        }
        self.check_long_run(process, term.span)
    }

    pub fn check_finite(&self, process: &Process, asked: Span) -> Result<(), Diagnostic> {
        let net = process.engine.net();
        if let (Some(activity), None) = (self.started_later, self.period) {
            let what = "can start after time 0, so `solve` gives only measures of the long run, such as `steady`";
            return Err(refusal(net, activity, what, asked, "and this is about a finite time"));
        }
        let mut fixed = None;
        process.visit_moves(|next| {
            if next.drive == Drive::Clock
                && self.period.is_none()
                && let Ok(Some(delay)) = GeneralLaw::of(process.engine, next.activity).map(GeneralLaw::fixed)
                && (delay == 0.0 || self.scheduled.is_some())
            {
                fixed = Some(next.activity);
            }
        });
        let what = "may end at time 0 or together with a schedule, which `solve` cannot take";
        fixed.map_or(Ok(()), |activity| Err(refusal(net, activity, what, asked, "asked for here")))
    }

    pub fn check_long_run(&self, process: &Process, asked: Span) -> Result<(), Diagnostic> {
        let net = process.engine.net();
        let refuse = |activity, what| Err(refusal(net, activity, what, asked, "and this is about the long run"));
        let has_cycle = process.moves.as_ref().is_some_and(|moves| moves.calendar().has_cycle());
        match *self {
            Timing { together: Some((first, second)), .. } => Err(two_clocks(process.engine, first, second)),
            Timing { varying: Some(activity), .. } => {
                refuse(activity, "has a rate that follows `clock()`, so `solve` gives only measures of a finite time")
            }
            Timing { general: Some(activity), scheduled: Some(_), .. } => {
                refuse(activity, "runs beside a schedule, so `solve` cannot give the long run")
            }
            Timing { scheduled: Some(activity), .. } if !has_cycle => refuse(
                activity,
                "is one of several schedules whose periods have no common multiple within 100,000 instants",
            ),
            _ => Ok(()),
        }
    }
}

fn refusal(net: &Net, activity: ActivityId, what: &str, asked: Span, label: &str) -> Diagnostic {
    let law = net[activity].delay().map_or("zero", |delay| delay.distribution.name());
    let subject = format!("the {law} delay of `{}`", net.activity_name(activity));
    Diagnostic::new(codes::MEASURE_NEEDS_SIMULATION, format!("{subject} {what}"))
        .label(net[activity].span, format!("this activity is {law}"))
        .label(asked, label)
        .help("use `santc simulate`")
}
