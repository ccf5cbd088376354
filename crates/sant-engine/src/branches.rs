//! The branches of a marking: which activities may complete next, with which cases, and how likely each is.
//!
//! Every search but the tuned breadth-first one takes its successors from here. It goes one completion at a time;
//! `sant_explore::Successors` goes on to the stable markings that follow.

use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, Distribution, PlaceId, Timing};

use crate::{Cell, Engine, Scratch};

/// One case of one enabled activity. Its weight and its probability are both positive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Branch {
    pub activity: ActivityId,
    /// Counts from 0.
    pub case: u32,
    /// The rate of an exponential activity, or the weight of an instantaneous one in a [`Selection::Weighted`] conflict.
    /// It is 1 for any other activity, including a timed one whose delay is not exponential.
    pub weight: f64,
    /// The probability of the case, given that the activity completes.
    pub case_probability: f64,
}

/// How the net selects among the activities of a marking.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selection {
    /// The marking is stable, and its timed activities race.
    Race,
    /// One instantaneous activity is enabled, or several that all have weights.
    Weighted,
    /// Several instantaneous activities are enabled, and the net does not say which goes first.
    Free,
}

/// Finds the branches of one marking after another. Once it is warm it allocates nothing.
#[derive(Clone, Debug)]
pub struct Branches<'a> {
    engine: &'a Engine<'a>,
    scratch: Scratch,
    enabled: Vec<ActivityId>,
    weights: Vec<f64>,
    probabilities: Vec<f64>,
    branches: Vec<Branch>,
}

impl<'a> Branches<'a> {
    pub fn new(engine: &'a Engine<'a>) -> Self {
        Branches {
            engine,
            scratch: engine.scratch(),
            enabled: Vec::new(),
            weights: Vec::new(),
            probabilities: Vec::new(),
            branches: Vec::new(),
        }
    }

    /// Whether no instantaneous activity is enabled. It leaves those that are in [`Branches::enabled`].
    pub fn is_stable(&mut self, marking: &[Cell]) -> Result<bool, Diagnostic> {
        self.engine.enabled_instantaneous(marking, &mut self.scratch, &mut self.enabled)?;
        Ok(self.enabled.is_empty())
    }

    /// Finds the branches of `marking`, and checks the invariants if it is stable.
    pub fn find(&mut self, marking: &[Cell]) -> Result<Selection, Diagnostic> {
        if !self.is_stable(marking)? {
            return self.find_instantaneous(marking, |_| true);
        }
        self.engine.check_invariants(marking, &mut self.scratch)?;
        self.weights.clear();
        for &activity in self.engine.timed() {
            if self.engine.enabled(activity, marking, &mut self.scratch)? {
                let rate = match &self.engine.net()[activity].timing {
                    Timing::Timed { delay, .. } if delay.distribution == Distribution::Exponential => {
                        self.engine.rate(activity, marking, &mut self.scratch)?
                    }
                    _ => 1.0,
                };
                self.enabled.push(activity);
                self.weights.push(rate);
            }
        }
        self.split_into_cases(marking)?;
        Ok(Selection::Race)
    }

    /// After [`Branches::is_stable`] has denied it of `marking`: finds the branches as though only those enabled
    /// activities that `competes` accepts were enabled.
    pub fn find_instantaneous(
        &mut self,
        marking: &[Cell],
        competes: impl Fn(ActivityId) -> bool,
    ) -> Result<Selection, Diagnostic> {
        self.enabled.retain(|activity| competes(*activity));
        let is_conflict = self.enabled.len() > 1;
        let is_weighted =
            is_conflict && self.engine.weights(&self.enabled, marking, &mut self.scratch, &mut self.weights)?.is_some();
        if !is_weighted {
            self.weights.clear();
            self.weights.resize(self.enabled.len(), 1.0);
        }
        self.split_into_cases(marking)?;
        Ok(if is_conflict && !is_weighted { Selection::Free } else { Selection::Weighted })
    }

    fn split_into_cases(&mut self, marking: &[Cell]) -> Result<(), Diagnostic> {
        self.branches.clear();
        for (&activity, &weight) in self.enabled.iter().zip(&self.weights) {
            if weight == 0.0 {
                continue;
            }
            self.engine.probabilities(activity, marking, &mut self.scratch, &mut self.probabilities)?;
            for (case, &case_probability) in (0..).zip(&self.probabilities) {
                if case_probability > 0.0 {
                    self.branches.push(Branch { activity, case, weight, case_probability });
                }
            }
        }
        Ok(())
    }

    /// The branches last found, in the order of their activities and cases.
    pub fn found(&self) -> &[Branch] {
        &self.branches
    }

    /// The activities last found to compete, including those whose rate or weight is 0.
    pub fn enabled(&self) -> &[ActivityId] {
        &self.enabled
    }

    /// The sum of the weights of the competing activities: in a race of exponential ones, the exit rate.
    pub fn total_weight(&self) -> f64 {
        self.weights.iter().fold(0.0, |total, weight| total + weight)
    }

    /// Turns `marking` into the one after `branch`. After an error it is as it was.
    pub fn take(&mut self, branch: Branch, marking: &mut [Cell]) -> Result<(), Diagnostic> {
        self.engine.fire(branch.activity, branch.case as usize, marking, &mut self.scratch)
    }

    /// Each store of the last branch taken that changed a place, with what the place held before that store.
    pub fn changes(&self) -> &[(PlaceId, Cell)] {
        self.scratch.changes()
    }

    /// Takes back the last branch taken.
    pub fn undo(&mut self, marking: &mut [Cell]) {
        self.scratch.undo(marking);
    }

    /// The working memory, with which to ask the engine for rewards and conditions.
    pub fn scratch(&mut self) -> &mut Scratch {
        &mut self.scratch
    }
}
