//! Activities as guarded commands. Either each timed activity takes along the instantaneous ones that follow it, which
//! gives a Markov chain, or those get commands of their own, which gives a Markov automaton.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sant_diagnostics::Diagnostic;
use sant_net::{ActivityId, Binary, ExprId, PlaceId, RewardId};
use sant_structure::formulas::{Executor, State, TermId};

use crate::paths::rank;
use crate::steps::Step;

#[derive(Debug)]
pub struct Command {
    /// The activities that complete, with their cases, for a comment.
    pub about: String,
    /// The name of the first of them.
    pub name: String,
    pub guard: TermId,
    pub is_timed: bool,
    /// A timed command has one.
    pub branches: Vec<Branch>,
    /// The mean amounts that it earns.
    pub impulses: BTreeMap<RewardId, TermId>,
}

#[derive(Debug)]
pub struct Branch {
    /// A rate if the command is timed, and else a probability.
    pub weight: TermId,
    pub updates: Vec<(PlaceId, TermId)>,
}

/// Some completions in a row.
struct Run {
    about: String,
    activity: ActivityId,
    guards: Vec<TermId>,
    weight: TermId,
    impulses: BTreeMap<RewardId, TermId>,
    state: State,
}

/// One instantaneous activity among its rivals.
struct Choice {
    activity: ActivityId,
    /// Whether it may go next.
    guard: TermId,
    /// The probability that it then does.
    share: TermId,
}

pub struct Commands<'a, 'net> {
    executor: &'a mut Executor<'net>,
    impulses: FxHashMap<ActivityId, Vec<(RewardId, ExprId)>>,
    pub all: Vec<Command>,
}

impl<'a, 'net> Commands<'a, 'net> {
    pub fn new(executor: &'a mut Executor<'net>) -> Self {
        let mut impulses = FxHashMap::<_, Vec<_>>::default();
        for (reward, id) in executor.net.rewards.iter().zip((0..).map(RewardId)) {
            reward.impulses.iter().for_each(|it| impulses.entry(it.activity).or_default().push((id, it.amount)));
        }
        Commands { executor, impulses, all: Vec::new() }
    }

    /// Adds a command for each case of each timed activity, which needs `stable` besides its own guard.
    pub fn add_timed(&mut self, stable: TermId) -> Result<(), Diagnostic> {
        let (net, mut start) = (self.executor.net, self.start());
        for activity in net.activity_ids().filter(|activity| !net[*activity].is_instantaneous()) {
            let choice = self.timed(activity, stable, &mut start.state)?;
            for case in 0..net[activity].cases.len() {
                let run = self.extend(&mut start, &choice, case)?;
                self.push(run);
            }
        }
        Ok(())
    }

    /// Adds a command for each of the paths in `steps` that ends in a stable marking.
    pub fn add_paths(&mut self, steps: &[Step]) -> Result<(), Diagnostic> {
        let (always, mut start) = (self.executor.terms.bool(true), self.start());
        for (&(activity, case), next) in &steps[0].next {
            let choice = self.timed(activity, always, &mut start.state)?;
            let run = self.extend(&mut start, &choice, case)?;
            self.follow(run, &steps[next.index()], steps)?;
        }
        Ok(())
    }

    /// Adds the commands of the instantaneous activities, and gives the condition that a marking is stable.
    pub fn add_instantaneous(&mut self) -> Result<TermId, Diagnostic> {
        let (net, mut start) = (self.executor.net, self.start());
        let rivals = net.activity_ids().filter(|activity| net[*activity].is_instantaneous());
        let (choices, stable) = self.choices(rivals.collect(), &mut start.state, false)?;
        let (certain, drawn): (Vec<Choice>, _) =
            choices.into_iter().partition(|it| self.executor.terms.is(it.share, 1.0));
        for rivals in certain.chunks(1).chain(Some(drawn.as_slice()).filter(|drawn| !drawn.is_empty())) {
            self.add_draw(rivals, &mut start)?;
        }
        Ok(stable)
    }

    /// Adds a loop to each dead marking. It changes nothing, but Storm counts no reward in a state without a command.
    pub fn add_idling(&mut self) {
        let terms = &mut self.executor.terms;
        let is_live = terms.any(self.all.iter().map(|command| command.guard));
        let (guard, branches) = (terms.not(is_live), vec![Branch { weight: terms.real(1.0), updates: vec![] }]);
        let (about, name) = ("nothing can complete".into(), "dead".into());
        self.all.push(Command { about, name, guard, is_timed: true, branches, impulses: BTreeMap::new() });
    }

    fn add_draw(&mut self, rivals: &[Choice], start: &mut Run) -> Result<(), Diagnostic> {
        let (net, mut branches, mut impulses) = (self.executor.net, Vec::new(), BTreeMap::<_, Vec<_>>::new());
        let guard = self.executor.terms.any(rivals.iter().map(|choice| choice.guard));
        for choice in rivals {
            for case in 0..net[choice.activity].cases.len() {
                let run = self.extend(start, choice, case)?;
                let terms = &mut self.executor.terms;
                let zero = terms.real(0.0);
                let weight = if rivals.len() == 1 { run.weight } else { terms.choose(choice.guard, run.weight, zero) };
                for (reward, amount) in run.impulses {
                    impulses.entry(reward).or_default().push(terms.binary(Binary::Multiply, weight, amount));
                }
                branches.extend(
                    (weight != zero).then(|| Branch { weight, updates: run.state.places.into_iter().collect() }),
                );
            }
        }
        let about = rivals.iter().map(|choice| net.activity_name(choice.activity)).collect::<Vec<_>>().join(" or ");
        let impulses = impulses.into_iter().map(|(reward, means)| (reward, self.executor.terms.sum(means))).collect();
        if !self.executor.terms.is(guard, 0.0) && !branches.is_empty() {
            self.all.push(Command {
                about,
                name: net.activity_name(rivals[0].activity),
                guard,
                is_timed: false,
                branches,
                impulses,
            });
        }
        Ok(())
    }

    fn start(&mut self) -> Run {
        let (about, activity, guards, impulses, state) = Default::default();
        Run { about, activity, guards, weight: self.executor.terms.real(1.0), impulses, state }
    }

    fn timed(&mut self, activity: ActivityId, stable: TermId, state: &mut State) -> Result<Choice, Diagnostic> {
        let (enabled, rate) = (self.executor.enabled(activity, state)?, self.executor.rate(activity, state)?);
        let share = rate.unwrap_or_else(|| self.executor.terms.real(0.0));
        let runs = self.executor.terms.positive(share);
        Ok(Choice { activity, guard: self.executor.terms.all([stable, enabled, runs]), share })
    }

    fn extend(&mut self, run: &mut Run, choice: &Choice, case: usize) -> Result<Run, Diagnostic> {
        let (executor, activity) = (&mut *self.executor, choice.activity);
        let probability = executor.probabilities(activity, &mut run.state)?[case];
        let mut impulses = run.impulses.clone();
        for (reward, amount) in self.impulses.get(&activity).into_iter().flatten() {
            let amount = executor.value(*amount, &mut run.state)?;
            impulses.insert(*reward, executor.terms.sum(impulses.get(reward).copied().into_iter().chain([amount])));
        }
        let step = sant_explore::Step { activity, case: case as u32 }.describe(executor.net);
        let chosen = executor.terms.binary(Binary::Multiply, run.weight, choice.share);
        Ok(Run {
            about: if run.about.is_empty() { step } else { format!("{}, {step}", run.about) },
            activity: if run.about.is_empty() { activity } else { run.activity },
            guards: [run.guards.as_slice(), &[choice.guard, executor.terms.positive(probability)]].concat(),
            weight: executor.terms.binary(Binary::Multiply, chosen, probability),
            impulses,
            state: executor.fire(activity, case, &mut run.state)?,
        })
    }

    fn follow(&mut self, mut run: Run, step: &Step, steps: &[Step]) -> Result<(), Diagnostic> {
        let (choices, stable) = self.choices(step.rivals.iter().copied().collect(), &mut run.state, !step.ends)?;
        for choice in &choices {
            for (&(_, case), next) in step.next.range((choice.activity, 0)..=(choice.activity, usize::MAX)) {
                let longer = self.extend(&mut run, choice, case)?;
                self.follow(longer, &steps[next.index()], steps)?;
            }
        }
        if step.ends {
            run.guards.push(stable);
            self.push(run);
        }
        Ok(())
    }

    fn push(&mut self, run: Run) {
        let Run { about, activity, guards, weight, impulses, state } = run;
        let guard = self.executor.terms.all(guards);
        if !self.executor.terms.is(guard, 0.0) {
            let branches = vec![Branch { weight, updates: state.places.into_iter().collect() }];
            self.all.push(Command {
                about,
                name: self.executor.net.activity_name(activity),
                guard,
                is_timed: true,
                branches,
                impulses,
            });
        }
    }

    /// How one of `rivals` is chosen, and whether none is enabled. `is_unstable` says that one always is.
    fn choices(
        &mut self,
        mut rivals: Vec<ActivityId>,
        state: &mut State,
        is_unstable: bool,
    ) -> Result<(Vec<Choice>, TermId), Diagnostic> {
        let net = self.executor.net;
        rivals.sort_by_key(|activity| rank(net, *activity));
        let (mut choices, mut is_free) = (Vec::new(), self.executor.terms.bool(true));
        for peers in rivals.chunk_by(|a, b| rank(net, *a) == rank(net, *b)) {
            let mut entrants = Vec::new();
            for &activity in peers {
                let is_sure = is_unstable && rivals.len() == 1;
                let guard = if is_sure { is_free } else { self.executor.enabled(activity, state)? };
                entrants.push((activity, guard, self.executor.rate(activity, state)?));
            }
            is_free = self.contest(&entrants, is_free, &mut choices);
        }
        Ok((choices, is_free))
    }

    /// Adds the choices among activities of one rank, each with its guard and weight, which nothing outranks if
    /// `is_free`. Gives the same condition for the ranks below.
    fn contest(
        &mut self,
        peers: &[(ActivityId, TermId, Option<TermId>)],
        is_free: TermId,
        out: &mut Vec<Choice>,
    ) -> TermId {
        let terms = &mut self.executor.terms;
        let (zero, one) = (terms.real(0.0), terms.real(1.0));
        let weighted: Vec<(TermId, TermId)> =
            peers.iter().filter_map(|(_, enabled, weight)| Some((*enabled, (*weight)?))).collect();
        let weights: Vec<TermId> =
            weighted.iter().map(|(enabled, weight)| terms.choose(*enabled, *weight, zero)).collect();
        let total = terms.sum(weights);
        // An activity that is enabled alone goes even if its weight is 0.
        let may_be_zero = weighted.iter().any(|(_, weight)| terms[*weight].range.low <= 0.0);
        let is_drawn =
            if weighted.len() > 1 && may_be_zero { terms.positive(total) } else { terms.bool(weighted.len() > 1) };
        let mut is_first = is_free;
        for &(activity, enabled, weight) in peers {
            let weight = weight.unwrap_or(zero);
            let (weighs, part) = (terms.positive(weight), terms.binary(Binary::Divide, weight, total));
            let may_go = terms.choose(is_drawn, weighs, is_first);
            let (guard, share) = (terms.all([is_free, enabled, may_go]), terms.choose(is_drawn, part, one));
            out.push(Choice { activity, guard, share });
            let is_disabled = terms.not(enabled);
            is_first = terms.all([is_first, is_disabled]);
        }
        is_first
    }
}
