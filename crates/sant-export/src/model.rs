//! A net as bounded variables, guarded commands, rewards and labels: what PRISM and JANI both write down.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Span};
use sant_engine::Engine;
use sant_explore::{Lumping, Survey, survey};
use sant_net::{Binary, Comparison, Net, PlaceId, PlaceKind, RewardId, Type, Value};
use sant_structure::formulas::{Executor, Range, State, Term, TermId, Terms};

use crate::commands::{Command, Commands};
use crate::identifiers::Identifiers;
use crate::paths::{self, Paths};
use crate::properties::{Properties, RewardStructure};
use crate::{Format, Options, codes};

pub struct Variable {
    pub name: String,
    pub initial: Value,
    /// If it has one value, the place is a constant that no term reads and no command sets.
    pub range: Range,
}

pub struct Earnings {
    pub name: String,
    /// Per unit time.
    pub rate: TermId,
    /// By the position of the command that earns them.
    pub impulses: Vec<(usize, TermId)>,
}

pub struct Model<'a> {
    pub net: &'a Net,
    pub name: String,
    pub terms: Terms,
    pub is_automaton: bool,
    /// One for each place.
    pub variables: Vec<Variable>,
    /// Each with the name of its action.
    pub commands: Vec<(String, Command)>,
    pub rewards: Vec<Earnings>,
    pub labels: Vec<(String, TermId)>,
    /// The terms that get a name, operands first.
    pub formulas: Vec<TermId>,
    formula_names: FxHashMap<TermId, String>,
    pub properties: Properties,
}

impl Variable {
    pub fn is_constant(&self) -> bool {
        self.range.low == self.range.high
    }
}

impl<'a> Model<'a> {
    pub fn new(net: &'a Net, format: Format, options: &Options) -> Result<Self, Diagnostic> {
        let (is_prism, format) = if format == Format::Prism { (true, "PRISM") } else { (false, "JANI") };
        let unbounded = Executor::new(net, format, crate::inexpressible, &|_| Range::ALL, options.limits);
        net.activity_ids().try_for_each(|activity| unbounded.require_exponential(activity))?;
        let (paths, has_dead_markings) = explore(net, options)?;
        let mut identifiers = Identifiers::default();
        let variables = net.place_ids().map(|place| variable(net, place, &paths, format, &mut identifiers));
        let variables = variables.collect::<Result<Vec<_>, _>>()?;
        let ranges = |place: PlaceId| paths.ranges[place.index()];
        let mut executor = Executor::new(net, format, crate::inexpressible, &ranges, options.limits);
        let (mut commands, stable) = commands(&mut executor, &paths, has_dead_markings)?;
        for branch in commands.iter_mut().flat_map(|command| &mut command.branches) {
            branch.updates.retain(|(place, _)| !variables[place.index()].is_constant());
        }
        let is_automaton = commands.iter().any(|command| !command.is_timed);
        let mut signed = FxHashSet::default();
        if is_prism && !is_automaton {
            commands.iter_mut().for_each(|command| keep_in_range(command, &variables, &mut executor.terms));
            signed = signed_rewards(&mut executor, &commands);
        }
        let properties = Properties::new(net, &mut identifiers, paths.starts_unstable, signed, options.limits)?;
        let rewards = properties.rewards.iter().map(|reward| earnings(&mut executor, reward, &commands, is_automaton));
        let rewards = rewards.collect::<Result<_, _>>()?;
        let labels = properties.labels.iter().map(|(name, condition)| {
            let condition = executor.value(*condition, &mut State::default())?;
            Ok((name.clone(), executor.terms.all([stable, condition])))
        });
        let labels = labels.collect::<Result<_, Diagnostic>>()?;
        let commands = commands.into_iter().map(|it| (identifiers.claim(&it.name), it)).collect();
        let (name, terms, formulas, formula_names) =
            (identifiers.claim(net.name()), executor.terms, vec![], FxHashMap::default());
        let mut model = Model {
            net,
            name,
            terms,
            is_automaton,
            variables,
            commands,
            rewards,
            labels,
            formulas,
            formula_names,
            properties,
        };
        model.formulas = model.terms.shared(&model.roots());
        model.formula_names =
            model.formulas.iter().zip(1..).map(|(term, k)| (*term, identifiers.claim(&format!("e{k}")))).collect();
        Ok(model)
    }

    fn roots(&self) -> Vec<TermId> {
        let mut roots: Vec<TermId> = self.labels.iter().map(|(_, condition)| *condition).collect();
        for (_, command) in &self.commands {
            roots.push(command.guard);
            for branch in &command.branches {
                roots.extend(branch.updates.iter().map(|(_, value)| *value).chain([branch.weight]));
            }
        }
        for reward in &self.rewards {
            roots.extend(reward.impulses.iter().map(|(_, amount)| *amount).chain([reward.rate]));
        }
        roots
    }

    /// The name of the variable or formula that `term` is.
    pub fn name_of(&self, term: TermId) -> Option<String> {
        match self.terms[term].term {
            Term::Place(place) => Some(self.variables[place.index()].name.clone()),
            _ => self.formula_names.get(&term).cloned(),
        }
    }

    pub fn warnings(&self) -> Vec<Diagnostic> {
        let message = "the instantaneous activities cannot be folded away, so this is a Markov automaton";
        let automaton = Diagnostic::new(codes::MARKOV_AUTOMATON, message)
            .note("Storm reads it, and PRISM does not")
            .help("`--format drn` gives the Markov chain");
        self.is_automaton.then_some(automaton).into_iter().chain(self.properties.warnings.iter().cloned()).collect()
    }
}

/// The bounds of the places with the paths through instantaneous activities, and whether a marking is dead.
/// This also finds every fault of the net.
fn explore(net: &Net, options: &Options) -> Result<(Paths, bool), Diagnostic> {
    let engine = Engine::new(net, options.limits);
    let Survey { bounds, dead, .. } = survey(&engine, Lumping::Replicas, options.monitor)?;
    if !engine.instantaneous().is_empty() {
        return Ok((paths::find(&engine, options.monitor)?, dead > 0));
    }
    let ranges = bounds.iter().map(|bounds| Range { low: bounds.least.to_real(), high: bounds.most.to_real() });
    let initial = net.places.iter().map(|place| place.initial).collect();
    Ok((Paths { steps: None, initial, ranges: ranges.collect(), starts_unstable: false }, dead > 0))
}

fn variable(
    net: &Net,
    place: PlaceId,
    paths: &Paths,
    format: &str,
    names: &mut Identifiers,
) -> Result<Variable, Diagnostic> {
    let (name, range) = (net.place_name(place), paths.ranges[place.index()]);
    let variable = Variable { name: names.claim(&name), initial: paths.initial[place.index()], range };
    let refuse = |why: &str, span: Span| Err(crate::inexpressible(format, &format!("the place `{name}`, {why}"), span));
    match net[place].kind {
        PlaceKind::Real if !variable.is_constant() => refuse("which holds a real that changes", net[place].span),
        PlaceKind::Tokens | PlaceKind::Int if range.low < i32::MIN.into() || range.high > i32::MAX.into() => {
            refuse("whose marking does not fit in 32 bits", net[place].span)
        }
        _ => Ok(variable),
    }
}

/// The commands, and the condition that a state is a stable marking.
fn commands(executor: &mut Executor, paths: &Paths, idles: bool) -> Result<(Vec<Command>, TermId), Diagnostic> {
    let mut stable = executor.terms.bool(true);
    let mut commands = Commands::new(executor);
    match &paths.steps {
        Some(steps) => commands.add_paths(steps)?,
        None => {
            stable = commands.add_instantaneous()?;
            commands.add_timed(stable)?;
        }
    }
    if idles {
        commands.add_idling();
    }
    Ok((commands.all, stable))
}

/// Adds to the guard that the updates stay within the variables' ranges. That holds in every reachable state anyway, but
/// PRISM builds its matrix over all combinations of values, and refuses a command that leads nowhere from one of them.
fn keep_in_range(command: &mut Command, variables: &[Variable], terms: &mut Terms) {
    let mut conditions = vec![command.guard];
    for &(place, value) in command.branches.iter().flat_map(|branch| &branch.updates) {
        if terms[value].ty == Type::Int {
            let Range { low, high } = variables[place.index()].range;
            let [low, high] = [low, high].map(|end| terms.int(end as i64));
            conditions.push(terms.compare(Comparison::GreaterOrEqual, value, low));
            conditions.push(terms.compare(Comparison::LessOrEqual, value, high));
        }
    }
    command.guard = terms.all(conditions);
}

/// The rewards of the measures that may be negative somewhere within the variables' ranges.
fn signed_rewards(executor: &mut Executor, commands: &[Command]) -> FxHashSet<RewardId> {
    let (net, mut signed) = (executor.net, FxHashSet::default());
    let asked: FxHashSet<_> = net.queries.iter().filter_map(|query| query.variable.reward()).collect();
    for reward in asked {
        // A rate that has no formula is refused later, if a property needs it.
        let rate = net[reward].rate.and_then(|rate| executor.value(rate, &mut State::default()).ok());
        let impulses = commands.iter().filter_map(|command| command.impulses.get(&reward).copied());
        if rate.into_iter().chain(impulses).any(|amount| executor.terms[amount].range.low < 0.0) {
            signed.insert(reward);
        }
    }
    signed
}

fn earnings(
    executor: &mut Executor,
    reward: &RewardStructure,
    commands: &[Command],
    is_automaton: bool,
) -> Result<Earnings, Diagnostic> {
    let rate = reward.source.and_then(|source| executor.net[source].rate);
    let rate = rate.map(|rate| executor.value(rate, &mut State::default())).transpose()?;
    let rate = rate.unwrap_or_else(|| executor.terms.real(if reward.source.is_none() { 1.0 } else { 0.0 }));
    let (mut rates, mut impulses) = (vec![reward.scaled(executor, rate)], Vec::new());
    for (position, command) in commands.iter().enumerate() {
        let Some(amount) = reward.source.and_then(|source| command.impulses.get(&source)) else { continue };
        let amount = reward.scaled(executor, *amount);
        if is_automaton && command.is_timed {
            // The timed commands of an automaton have no actions to earn on. A flow at their rate has the same mean.
            let terms = &mut executor.terms;
            let (flow, zero) = (terms.binary(Binary::Multiply, command.branches[0].weight, amount), terms.real(0.0));
            rates.push(terms.choose(command.guard, flow, zero));
        } else {
            impulses.push((position, amount));
        }
    }
    Ok(Earnings { name: reward.name.clone(), rate: executor.terms.sum(rates), impulses })
}
