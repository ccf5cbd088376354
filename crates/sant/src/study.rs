//! Carries a run out: its experiments through one analysis, to their results.

use std::collections::BTreeMap;
use std::sync::Arc;

use sant_diagnostics::{Diagnostic, Monitor, Sources};
use sant_explore::Lumping;
use sant_study::analysis::{self, Explore, Solve, SolveSettings};
use sant_study::{Document, Ledger, Plan};

use crate::run::only_net;
use crate::session::Faults;
use crate::watchdog::Watchdog;
use crate::{Error, Experiment, Message, Outcome, Results, Run, Session};

/// What is done with the net of each experiment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Analysis {
    /// As [`Run::solve`].
    Solve,
    /// As [`Run::solve_with_sensitivities`].
    Sensitivity,
    /// As [`Run::simulate`].
    Simulate,
    /// As [`Run::explore`].
    Explore,
    /// As [`Run::cuts`].
    Cuts,
}

impl Run<'_> {
    /// Computes the measures numerically.
    pub fn solve(&self) -> Result<Results, Error> {
        Ok(self.analyse(Analysis::Solve)?.value)
    }

    /// The same, and ranks the real parameters by each measure's elasticity to them: `--sensitivity`.
    pub fn solve_with_sensitivities(&self) -> Result<Results, Error> {
        Ok(self.analyse(Analysis::Sensitivity)?.value)
    }

    /// Estimates the measures by discrete-event simulation.
    pub fn simulate(&self) -> Result<Results, Error> {
        Ok(self.analyse(Analysis::Simulate)?.value)
    }

    /// Builds the state space, for its size, the bounds of the places and the dead markings.
    pub fn explore(&self) -> Result<Results, Error> {
        Ok(self.analyse(Analysis::Explore)?.value)
    }

    /// Finds the minimal cut sets of the first measure that is the probability of a condition.
    pub fn cuts(&self) -> Result<Results, Error> {
        Ok(self.analyse(Analysis::Cuts)?.value)
    }

    /// Any of these, with its messages in full. The results themselves keep only the code and the text of each.
    pub fn analyse(&self, analysis: Analysis) -> Result<Outcome<Results>, Error> {
        let execute = |study: &Study| study.execute(BTreeMap::new(), &|_, _| ());
        let (mut outcome, mut messages) = match Watchdog::of(&self.session) {
            None => {
                let Outcome { value: study, messages } = self.prepare(analysis)?;
                execute(&study)?;
                (study.conclude(None), messages)
            }
            Some(watchdog) => {
                let (prepare, session) = (self.detached(move |run| run.prepare(analysis)), watchdog.session.clone());
                let Outcome { value: study, messages } = watchdog.watch(|| prepare(session))??;
                let study = Arc::new(study);
                let underway = Arc::clone(&study);
                match watchdog.watch(move || execute(&underway)) {
                    Ok(executed) => (executed.map(|()| study.conclude(None))?, messages),
                    Err(given_up) => (study.conclude(Some(&given_up)), messages),
                }
            }
        };
        messages.append(&mut outcome.messages);
        if outcome.value.is_void() { Err(Error::of(messages)) } else { Ok(Outcome { messages, ..outcome }) }
    }

    /// CSV with the probability and the marking of each state, at `time` or in the long run: `--distribution`.
    /// The warning W1102 says that the probabilities did not reach their precision.
    pub fn distribution(&self, time: Option<f64>) -> Result<Outcome<String>, Error> {
        self.watched_with_plan(move |run, plan, monitor, warnings| {
            run.options.check()?;
            if time.is_some_and(|time| !(time >= 0.0 && time.is_finite())) {
                return Err(Faults::usage("the time of a distribution must be finite, and not negative"));
            }
            let net = only_net(plan, "`--distribution`", warnings)?;
            let (text, warning) = analysis::distribution(&net, time, &run.options.solve()?, plan.limits, monitor)?;
            warnings.extend(warning);
            Ok(text)
        })
    }

    /// The first half of [`Run::analyse`], for a caller that saves the experiments as they end.
    #[doc(hidden)]
    pub fn prepare(&self, analysis: Analysis) -> Result<Outcome<Study>, Error> {
        self.options.check()?;
        let mut request = self.request.clone();
        let analysis: Box<dyn sant_study::Analysis + Send> = match analysis {
            Analysis::Solve => Box::new(Solve::new(self.options.solve()?)),
            Analysis::Sensitivity => Box::new(Solve::new(SolveSettings { sensitivity: true, ..self.options.solve()? })),
            Analysis::Simulate => Box::new(self.options.simulate(self.request.seed)?),
            Analysis::Explore => Box::new(Explore { lump: self.options.lumping() != Lumping::None }),
            Analysis::Cuts => {
                let cuts = self.options.cuts()?;
                request = cuts.with_events(request)?;
                Box::new(cuts)
            }
        };
        let (monitor, mut sources) = (self.session.monitor(), Arc::clone(&self.model.sources));
        let Outcome { value: plan, messages } = self.session.perform(&mut sources, |environment, warnings| {
            let plan = Plan::new(Document::clone(&self.model.document), request, &monitor, environment)?;
            warnings.extend(plan.warnings.iter().cloned());
            Ok(plan)
        })?;
        let (session, shard) = (self.session.clone(), self.options.shard);
        Ok(Outcome {
            value: Study { plan, sources, analysis, shard, session, monitor, ledger: Ledger::default() },
            messages,
        })
    }
}

/// The experiments of a run, and those of them that have ended.
#[allow(missing_docs)]
pub struct Study {
    pub plan: Plan,
    pub sources: Arc<Sources>,
    analysis: Box<dyn sant_study::Analysis + Send>,
    shard: Option<(u32, u32)>,
    session: Session,
    monitor: Monitor,
    ledger: Ledger,
}

impl Study {
    /// The run, for its header and its positions.
    pub fn run(&self) -> sant_study::Run<'_> {
        sant_study::Run { plan: &self.plan, analysis: &*self.analysis, shard: self.shard }
    }

    /// Runs the experiments that are not `saved`, and tells `listener` each that has ended with all its work done.
    pub fn execute(
        &self,
        saved: BTreeMap<usize, Experiment>,
        listener: &(dyn Fn(usize, &Experiment) + Sync),
    ) -> Result<(), Error> {
        self.session.on_pool(|| {
            self.run().execute(saved, &self.ledger, &self.monitor, listener);
            Ok(())
        })
    }

    /// The results. Those experiments that have not ended fail with the error that `cut_short` the run.
    pub fn conclude(&self, cut_short: Option<&Diagnostic>) -> Outcome<Results> {
        let (value, diagnostics) = self.run().conclude(&self.ledger, cut_short);
        Outcome { value, messages: Message::all(diagnostics, &self.sources) }
    }
}
