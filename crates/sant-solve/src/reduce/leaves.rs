//! The questions that are put to single modules, and their answers. Equal modules under equal questions are one leaf.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Span, decision};
use sant_diagram::InputId;
use sant_net::{Interval, Net, RewardId};
use sant_numeric::{Estimate, Method};
use sant_structure::{Fingerprint, Fingerprints};

use super::chains::{Chains, Piece};
use super::classes::{Classes, Settling, is_homogeneous_chain, partition, settling};
use super::hazard::ConstantHazard;
use super::memo::{key_of, request_key};
use super::partial_leaves::PartialLeaf;
use super::too_large::name_of;
use crate::ErrorKind;
use crate::answers::{Known, answer};
use crate::partial::is_too_large;
use crate::process::{Effort, Process};
use crate::recipe::{Partition, Real, Recipe};
use crate::terms::{Kind, Question, Term, When};

/// With more classes, one whole distribution costs less than a reward for each class.
const MOST_CLASS_REWARDS: usize = 64;

/// A walk of fewer steps than this reaches its horizon before a hazard rate would have settled.
const LEAST_STEPS_FOR_A_HAZARD: f64 = 5_000.0;

/// A leaf is an input of the circuit.
pub(crate) type LeafId = InputId;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Observed {
    /// The probability of each class. The rewards of its net are the outputs.
    Classes,
    /// The probabilities that the condition of its one query has not held, and that it has.
    Passage,
    /// The mean of its one reward.
    Earned,
}

pub(super) struct Leaf<'a> {
    pub piece: Piece<'a>,
    pub observed: Observed,
    pub key: Fingerprint,
    /// Leaves of classes share a chain if they behave alike. The others need their own rewards and conditions.
    chain: Fingerprint,
    pub partition: Option<Partition>,
    pub classes: Option<Arc<Classes>>,
    pub fastest_rate: f64,
    /// Set if its whole chain is out of reach.
    pub partial: Option<PartialLeaf<'a>>,
}

pub(crate) struct Leaves<'a> {
    pub chains: Chains<'a>,
    pub(super) leaves: Vec<Leaf<'a>>,
    /// The latest time that is asked about.
    pub(super) horizon: f64,
    by_key: FxHashMap<Fingerprint, LeafId>,
    hazards: FxHashMap<LeafId, ConstantHazard>,
}

/// The latest method and the weakest kind of error among some answers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Provenance {
    pub method: Option<Method>,
    pub error_kind: ErrorKind,
    /// A bound on the probability that some partial module is in a state that has not been explored.
    pub outside: f64,
}

impl Provenance {
    pub const EXACT: Provenance = Provenance { method: None, error_kind: ErrorKind::Bound, outside: 0.0 };

    pub fn and(self, other: Provenance) -> Provenance {
        Provenance {
            method: self.method.max(other.method),
            error_kind: self.error_kind.max(other.error_kind),
            outside: self.outside + other.outside,
        }
    }
}

#[derive(Default)]
pub(crate) struct LeafAnswers(BTreeMap<(LeafId, When), (Vec<Interval>, Provenance)>);

impl LeafAnswers {
    pub fn insert(&mut self, leaf: LeafId, when: When, known: &[Known], outside: f64) {
        let provenances =
            known.iter().map(|it| Provenance { method: it.method, error_kind: it.error_kind, outside: 0.0 });
        let provenance = provenances.fold(Provenance { outside, ..Provenance::EXACT }, Provenance::and);
        self.0
            .insert((leaf, when), (known.iter().map(|it| Interval::around(it.value, it.error)).collect(), provenance));
    }

    pub fn of(&self, leaf: LeafId, when: When) -> &[Interval] {
        &self.0[&(leaf, when)].0
    }

    /// Adds the answer of `leaf` at `time`, from the one at the time from which its hazard rate is constant.
    pub fn extend(&mut self, leaf: LeafId, hazard: ConstantHazard, time: f64) {
        let (at_start, provenance) = &self.0[&(leaf, When::At(Real::new(hazard.from)))];
        let extended = (hazard.extend(at_start, time), *provenance);
        self.0.insert((leaf, When::At(Real::new(time))), extended);
    }

    pub fn provenance(&self, leaves: &[LeafId], when: When) -> Provenance {
        leaves.iter().fold(Provenance::EXACT, |so_far, leaf| so_far.and(self.0[&(*leaf, when)].1))
    }
}

impl<'a> Leaves<'a> {
    pub fn new(chains: Chains<'a>, horizon: f64) -> Self {
        Leaves { chains, leaves: Vec::new(), horizon, by_key: FxHashMap::default(), hazards: FxHashMap::default() }
    }

    pub fn count(&self) -> usize {
        self.leaves.len()
    }

    pub fn net(&self, leaf: LeafId) -> &'a Net {
        self.leaves[leaf.index()].piece.net
    }

    pub fn observed(&self, leaf: LeafId) -> Observed {
        self.leaves[leaf.index()].observed
    }

    pub fn fastest_rate(&self, leaf: LeafId) -> f64 {
        self.leaves[leaf.index()].fastest_rate
    }

    /// Counts one more module that `leaf` stands for.
    pub fn use_again(&mut self, leaf: LeafId) {
        if let Some(partial) = &mut self.leaves[leaf.index()].partial {
            partial.copies += 1;
        }
    }

    pub fn add(&mut self, net: Net, observed: Observed) -> Result<LeafId, Diagnostic> {
        let mut fingerprints = Fingerprints::new(&net);
        let behaviour = fingerprints.behaviour();
        let key = key_of((behaviour, fingerprints.observations(), observed));
        if let Some(leaf) = self.by_key.get(&key).copied() {
            self.use_again(leaf);
            return Ok(leaf);
        }
        if self.chains.monitor.should_stop() {
            return Err(self.chains.monitor.stopped());
        }
        let piece = self.chains.piece(net, behaviour);
        let chain = if observed == Observed::Classes { piece.behaviour } else { key };
        let facts = self.chains.facts(&piece, chain);
        let fastest_rate = facts.as_ref().map_or(0.0, |facts| facts.fastest_rate);
        let can_be_partial = is_homogeneous_chain(piece.net);
        self.leaves.push(Leaf {
            piece,
            observed,
            key,
            chain,
            partition: None,
            classes: None,
            fastest_rate,
            partial: None,
        });
        let leaf = LeafId::new(self.leaves.len() - 1);
        match facts {
            Err(fault) if can_be_partial && is_too_large(&fault) => self.make_partial(leaf, fault)?,
            facts => _ = facts?,
        }
        self.by_key.insert(key, leaf);
        Ok(leaf)
    }

    fn process(&mut self, leaf: LeafId) -> Result<std::rc::Rc<Process<'a>>, Diagnostic> {
        let leaf = &self.leaves[leaf.index()];
        self.chains.process(&leaf.piece, leaf.chain)
    }

    pub fn classes(&mut self, id: LeafId) -> Result<Arc<Classes>, Diagnostic> {
        let leaf = &mut self.leaves[id.index()];
        if leaf.classes.is_none() {
            leaf.classes = self.chains.memo().classes.get(leaf.key);
        }
        match leaf.classes.clone() {
            Some(classes) => Ok(classes),
            None => Ok(self.sort_states(id)?.1),
        }
    }

    fn sort_states(&mut self, id: LeafId) -> Result<(Partition, Arc<Classes>), Diagnostic> {
        let process = self.process(id)?;
        let leaf = &mut self.leaves[id.index()];
        if let Some(known) = leaf.partition.clone().zip(leaf.classes.clone()) {
            return Ok(known);
        }
        let (of_state, outputs) = partition(&process, leaf.piece.net);
        let values = outputs.iter().map(Vec::len).sum();
        let classes = Arc::new(Classes::new(&process, &of_state, outputs)?);
        let classes = self.chains.memo().classes.keep(leaf.key, classes, values);
        let partition = Partition { id: id.0, of_state: of_state.into() };
        (leaf.partition, leaf.classes) = (Some(partition.clone()), Some(Arc::clone(&classes)));
        Ok((partition, classes))
    }

    pub fn settling(&mut self, id: LeafId) -> Result<Settling, Diagnostic> {
        let Leaf { key, observed, .. } = self.leaves[id.index()];
        if let Some(known) = self.chains.memo().settling.get(key) {
            return Ok(known);
        }
        let process = self.process(id)?;
        let found = match self.net(id).queries.first().and_then(|query| query.variable.condition()) {
            Some(condition) if observed == Observed::Passage => {
                let of_state: Vec<u32> = process.states_where(condition)?.into_iter().map(u32::from).collect();
                settling(&process, &of_state, true)?
            }
            _ => settling(&process, &self.sort_states(id)?.0.of_state, false)?,
        };
        Ok(self.chains.memo().settling.keep(key, found, 3))
    }

    /// Looks for the constant hazard rate of a leaf of a passage, which then answers for all later times. The
    /// probability of not having passed is wanted to `precision` at `horizon`, or if `is_relative`, that of having passed.
    pub fn find_hazard(
        &mut self,
        leaf: LeafId,
        horizon: f64,
        precision: f64,
        is_relative: bool,
    ) -> Result<(), Diagnostic> {
        self.hazards.remove(&leaf);
        let Some(condition) = self.net(leaf).queries.first().and_then(|query| query.variable.condition()) else {
            return Ok(());
        };
        if self.is_partial(leaf)
            || !is_homogeneous_chain(self.net(leaf))
            || self.fastest_rate(leaf) * horizon < LEAST_STEPS_FOR_A_HAZARD
        {
            return Ok(());
        }
        let (mean_time, process) =
            (if is_relative { horizon } else { self.settling(leaf)?.typical }, self.process(leaf)?);
        if let Some(hazard) =
            ConstantHazard::find(&process, &process.states_where(condition)?, mean_time, horizon, precision)
        {
            decision!("The hazard rate of {} is constant from time {:.3e} on.", name_of(self.net(leaf)), hazard.from);
            self.hazards.insert(leaf, hazard);
        }
        Ok(())
    }

    /// The answers to all that is `asked`.
    pub fn ask(&mut self, asked: BTreeSet<(LeafId, When)>, effort: Effort) -> Result<LeafAnswers, Diagnostic> {
        let (mut of_chains, mut late) = (BTreeSet::new(), Vec::new());
        for (leaf, when) in asked {
            match (self.hazards.get(&leaf), when) {
                (Some(hazard), When::At(time)) if time.get() > hazard.from => {
                    of_chains.insert((leaf, When::At(Real::new(hazard.from))));
                    late.push((leaf, *hazard, time.get()));
                }
                _ => _ = of_chains.insert((leaf, when)),
            }
        }
        let mut answers = self.ask_chains(of_chains, effort)?;
        late.into_iter().for_each(|(leaf, hazard, time)| answers.extend(leaf, hazard, time));
        Ok(answers)
    }

    /// Answers all that is `asked` of one chain in one call, so that its questions share their passes.
    fn ask_chains(&mut self, asked: BTreeSet<(LeafId, When)>, effort: Effort) -> Result<LeafAnswers, Diagnostic> {
        let mut by_chain: BTreeMap<Fingerprint, Vec<(LeafId, When)>> = BTreeMap::new();
        let mut of_partial: BTreeMap<LeafId, Vec<When>> = BTreeMap::new();
        for (leaf, when) in asked {
            if self.is_partial(leaf) {
                of_partial.entry(leaf).or_default().push(when);
            } else {
                by_chain.entry(self.leaves[leaf.index()].chain).or_default().push((leaf, when));
            }
        }
        let mut answers = LeafAnswers::default();
        for (leaf, whens) in of_partial {
            self.ask_partial(leaf, &whens, effort, &mut answers)?;
        }
        for asked in by_chain.into_values() {
            let keys: Vec<_> = asked.iter().map(|(leaf, when)| (self.leaves[leaf.index()].key, *when)).collect();
            let key = request_key(keys, effort);
            let known = match self.chains.memo().answers.get(key) {
                Some(known) => known,
                None => {
                    let known = self.solve(&asked, effort)?;
                    self.chains.keep_answers(key, known)
                }
            };
            let mut known = known.into_iter();
            for (leaf, when) in asked {
                let own: Vec<Known> = known.by_ref().take(self.width(leaf)?).collect();
                answers.insert(leaf, when, &own, 0.0);
            }
        }
        Ok(answers)
    }

    /// How many numbers an answer of `leaf` has.
    fn width(&mut self, leaf: LeafId) -> Result<usize, Diagnostic> {
        Ok(match self.observed(leaf) {
            Observed::Classes => self.classes(leaf)?.outputs[0].len(),
            Observed::Passage => 2,
            Observed::Earned => 1,
        })
    }

    fn solve(&mut self, asked: &[(LeafId, When)], effort: Effort) -> Result<Vec<Known>, Diagnostic> {
        let process = self.process(asked[0].0)?;
        let mut terms = Vec::new();
        // For each question, its answers if they are had without terms.
        let mut direct = Vec::new();
        for (leaf, when) in asked {
            let questions = self.questions(*leaf, *when)?;
            let is_wide = questions.len() > MOST_CLASS_REWARDS && is_homogeneous_chain(process.engine.net());
            if is_wide && matches!(when, When::Steady | When::At(_)) {
                direct.push(Some(by_distribution(
                    &process,
                    &self.sort_states(*leaf)?.0,
                    questions.len(),
                    *when,
                    effort,
                )?));
            } else {
                direct.push(None);
                terms.extend(
                    questions.into_iter().map(|question| Term { kind: Kind::Mean(question, 1.0), span: Span::NONE }),
                );
            }
        }
        let mut of_terms = answer(&process, &terms.iter().collect::<Vec<_>>(), effort)?.into_iter();
        let mut known = Vec::new();
        for ((leaf, _), direct) in asked.iter().zip(direct) {
            match direct {
                Some(direct) => known.extend(direct),
                None => known.extend(of_terms.by_ref().take(self.width(*leaf)?)),
            }
        }
        Ok(known)
    }

    pub(super) fn questions(&mut self, leaf: LeafId, when: When) -> Result<Vec<Question>, Diagnostic> {
        Ok(match self.observed(leaf) {
            Observed::Earned => vec![Question { when, recipe: Recipe::Earned(RewardId(0)) }],
            Observed::Classes => {
                let (partition, classes) = self.sort_states(leaf)?;
                let question = |class| Question { when, recipe: Recipe::Class(partition.clone(), class) };
                (0..classes.outputs[0].len() as u32).map(question).collect()
            }
            Observed::Passage => {
                let condition = self.net(leaf).queries.first().and_then(|query| query.variable.condition());
                let condition = condition.ok_or_else(|| Diagnostic::internal("a passage has no condition"))?;
                let time = if let When::At(time) = when { time } else { Real::new(f64::INFINITY) };
                let question = |when| Question { when, recipe: Recipe::One };
                vec![question(When::Missed(condition, time)), question(When::Reached(condition, time))]
            }
        })
    }
}

fn by_distribution(
    process: &Process,
    partition: &Partition,
    classes: usize,
    when: When,
    effort: Effort,
) -> Result<Vec<Known>, Diagnostic> {
    let options = process.options(effort);
    let solver = process.solver(&options);
    let distribution =
        if let When::At(time) = when { solver.distribution_at(time.get()) } else { solver.steady_distribution() };
    let distribution = distribution.map_err(|failure| process.failed(failure))?;
    Ok(by_class(&distribution, partition, classes))
}

pub(super) fn by_class(distribution: &sant_numeric::Distribution, partition: &Partition, classes: usize) -> Vec<Known> {
    let mut sums = vec![(0.0, 0.0_f64); classes];
    for (class, probability) in partition.of_state.iter().zip(&distribution.values) {
        let (sum, states) = &mut sums[*class as usize];
        (*sum, *states) = (*sum + probability, *states + 1.0);
    }
    let whole = distribution.mean(&vec![1.0; distribution.values.len()]);
    let known = |(value, states): (f64, f64)| {
        let error =
            (distribution.relative_error + f64::EPSILON * states.sqrt()) * value + distribution.absolute_error * states;
        Known::scaled(Estimate { value, error, ..whole }, 1.0)
    };
    sums.into_iter().map(known).collect()
}
