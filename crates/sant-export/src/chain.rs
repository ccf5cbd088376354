//! The Markov chain itself, as Storm's DRN or in Matrix Market form, with a table of its states.

use std::fmt::Write;

use sant_diagnostics::{Diagnostic, Limit};
use sant_engine::{Engine, from_cell};
use sant_explore::{Dynamics, Space, explore};
use sant_net::{Distribution, ExprId, Net, Timing};
use sant_numeric::StateId;

use crate::identifiers::Identifiers;
use crate::properties::{Properties, RewardStructure};
use crate::{Export, Options, codes};

/// About what a transition, or a cell of the table of states, takes as text.
const BYTES_PER_TRANSITION: u64 = 32;
const BYTES_PER_CELL: u64 = 4;

struct Listing<'a> {
    net: &'a Net,
    space: Space,
    dynamics: Dynamics,
    properties: Properties,
    /// For each reward structure and each label, its value in each state. Impulses count as a flow with their mean.
    rewards: Vec<Vec<f64>>,
    labels: Vec<Vec<bool>>,
    initial: Vec<f64>,
}

pub fn drn(net: &Net, options: &Options) -> Result<Export, Diagnostic> {
    let listing = Listing::new(net, options)?;
    let (properties, states) = (&listing.properties, listing.space.states());
    let names: Vec<&str> = properties.rewards.iter().map(|reward| reward.name.as_str()).collect();
    let mut text =
        format!("// {}\n@type: CTMC\n@parameters\n\n@reward_models\n{}\n", crate::origin(net), names.join(" "));
    _ = write!(text, "@nr_states\n{states}\n@nr_choices\n{states}\n@model\n");
    for state in 0..states {
        listing.drn_state(state, &mut text);
    }
    let mut warnings = properties.warnings.clone();
    let starts = listing.initial.iter().filter(|probability| **probability > 0.0).count();
    if starts > 1 {
        let message = format!("the chain starts in one of {starts} states, and DRN does not say how likely each is");
        let help = "the column `initial` of the table of states has their probabilities";
        warnings.push(Diagnostic::new(codes::SEVERAL_INITIAL_STATES, message).help(help));
    }
    Ok(Export { model: text, properties: Some(listing.questions()), states: Some(listing.table(0)), warnings })
}

/// The generator: row `i` has the rates out of state `i`, and minus their sum on the diagonal.
pub fn matrix_market(net: &Net, options: &Options) -> Result<Export, Diagnostic> {
    let listing = Listing::new(net, options)?;
    let (chain, states) = (&listing.dynamics.chain, listing.space.states());
    let diagonal = (0..states).filter(|state| chain.row(StateId::new(*state)).len() > 0).count();
    let mut text = format!("%%MatrixMarket matrix coordinate real general\n% {}\n", crate::origin(net));
    _ = writeln!(text, "{states} {states} {}", chain.transitions() + diagonal);
    for state in (0..states).map(StateId::new) {
        let mut row: Vec<(StateId, f64)> = chain.row(state).collect();
        if !row.is_empty() {
            row.insert(row.partition_point(|(target, _)| *target < state), (state, -listing.exit_rate(state)));
        }
        for (target, rate) in row {
            _ = writeln!(text, "{} {} {rate:?}", state.index() + 1, target.index() + 1);
        }
    }
    Ok(Export { model: text, states: Some(listing.table(1)), ..Export::default() })
}

impl<'a> Listing<'a> {
    fn new(net: &'a Net, options: &Options) -> Result<Self, Diagnostic> {
        require_chain(net)?;
        let engine = Engine::new(net, options.limits);
        let (space, dynamics) = explore(&engine, options.lumping, options.monitor)?;
        let cells = (space.states() * net.places.len()) as u64;
        options.limits.check(
            Limit::Memory,
            dynamics.chain.transitions() as u64 * BYTES_PER_TRANSITION + cells * BYTES_PER_CELL,
        )?;
        let properties = Properties::new(net, &mut Identifiers::default(), false, Default::default(), options.limits)?;
        let rewards = properties.rewards.iter().map(|reward| earnings(&engine, &space, &dynamics, reward));
        let labels = properties.labels.iter().map(|(_, condition)| holds(&engine, &space, *condition));
        let (rewards, labels) = (rewards.collect::<Result<_, _>>()?, labels.collect::<Result<_, _>>()?);
        let mut initial = vec![0.0; space.states()];
        space.initial().into_iter().for_each(|(state, probability)| initial[state.index()] = probability);
        Ok(Listing { net, space, dynamics, properties, rewards, labels, initial })
    }

    /// The properties, in a form that Storm takes: it knows no label that no state has, and no reward that none earns.
    fn questions(&self) -> String {
        let mut text = self.properties.text(self.net, false);
        for ((name, _), _) in
            self.properties.labels.iter().zip(&self.labels).filter(|(_, holds)| !holds.contains(&true))
        {
            text = text.replace(&format!("\"{name}\" ]"), "false ]");
        }
        let rewards = self.properties.rewards.iter().zip(&self.rewards);
        let idle: Vec<String> = rewards
            .filter(|(_, rates)| rates.iter().all(|rate| *rate == 0.0))
            .map(|(it, _)| format!("R{{\"{}\"}}", it.name))
            .collect();
        let is_idle = |line: &str| idle.iter().any(|reward| line.contains(reward));
        text.lines()
            .map(|line| if is_idle(line) { format!("// No state earns this: {line}\n") } else { format!("{line}\n") })
            .collect()
    }

    fn exit_rate(&self, state: StateId) -> f64 {
        self.dynamics.chain.row(state).map(|(_, rate)| rate).sum()
    }

    fn drn_state(&self, state: usize, text: &mut String) {
        let row = self.dynamics.chain.row(StateId::new(state));
        // Storm wants a transition out of every state, and one back to the same state changes nothing.
        let is_dead = row.len() == 0;
        _ = write!(text, "state {state} !{:?}", if is_dead { 1.0 } else { self.exit_rate(StateId::new(state)) });
        if !self.rewards.is_empty() {
            let earned: Vec<f64> = self.rewards.iter().map(|reward| reward[state]).collect();
            _ = write!(text, " {earned:?}");
        }
        let labels =
            self.properties.labels.iter().zip(&self.labels).map(|((name, _), holds)| (name.as_str(), holds[state]));
        for (name, _) in labels.chain([("init", self.initial[state] > 0.0), ("deadlock", is_dead)]).filter(|it| it.1) {
            _ = write!(text, " {name}");
        }
        text.push_str("\n\taction 0\n");
        for (target, rate) in row.chain(is_dead.then_some((StateId::new(state), 1.0))) {
            _ = writeln!(text, "\t\t{} : {rate:?}", target.0);
        }
    }

    /// CSV with a row for each state, the first of which has the number `first`.
    fn table(&self, first: usize) -> String {
        let (net, properties) = (self.net, &self.properties);
        let observed =
            properties.rewards.iter().map(|it| it.name.clone()).chain(properties.labels.iter().map(|it| it.0.clone()));
        let names =
            ["state".into(), "initial".into()].into_iter().chain(net.place_ids().map(|place| net.place_name(place)));
        let mut text = names.chain(observed).map(|name| heading(&name)).collect::<Vec<_>>().join(",");
        let mut marking = Vec::new();
        for (state, initial) in self.initial.iter().enumerate() {
            self.space.marking(StateId::new(state), &mut marking);
            _ = write!(text, "\n{},{initial:?}", state + first);
            net.places
                .iter()
                .zip(&marking)
                .for_each(|(place, cell)| _ = write!(text, ",{}", from_cell(*cell, place.kind.ty())));
            self.rewards.iter().for_each(|reward| _ = write!(text, ",{:?}", reward[state]));
            self.labels.iter().for_each(|holds| _ = write!(text, ",{}", holds[state]));
        }
        text + "\n"
    }
}

fn require_chain(net: &Net) -> Result<(), Diagnostic> {
    use Distribution::{Erlang, Exponential, Hyperexponential};
    net.activity_ids().try_for_each(|activity| match &net[activity].timing {
        Timing::Timed { delay, .. } if !matches!(delay.distribution, Exponential | Erlang | Hyperexponential) => {
            let (name, distribution) = (net.activity_name(activity), delay.distribution.name());
            Err(crate::inexpressible("a Markov chain", &format!("the {distribution} delay of `{name}`"), delay.span)
                .help("only exponential, Erlang and hyperexponential delays make a chain"))
        }
        _ => Ok(()),
    })
}

/// A name as a cell that a spreadsheet does not take for a formula.
fn heading(name: &str) -> String {
    let guard =
        if name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']) { "'" } else { "" };
    if name.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{guard}{}\"", name.replace('"', "\"\""))
    } else {
        format!("{guard}{name}")
    }
}

fn earnings(
    engine: &Engine,
    space: &Space,
    dynamics: &Dynamics,
    reward: &RewardStructure,
) -> Result<Vec<f64>, Diagnostic> {
    let Some(source) = reward.source else { return Ok(vec![1.0; space.states()]) };
    let mut rates = space.map(engine, |_, marking, scratch| engine.reward_rate(source, marking, scratch))?;
    for flow in dynamics.flows.iter().filter(|flow| flow.reward == source) {
        rates.iter_mut().zip(&flow.values).for_each(|(rate, flow)| *rate += flow);
    }
    rates.iter_mut().for_each(|rate| *rate /= reward.divisor);
    Ok(rates)
}

fn holds(engine: &Engine, space: &Space, condition: ExprId) -> Result<Vec<bool>, Diagnostic> {
    let formula = engine.condition(condition);
    space.map(engine, |_, marking, scratch| {
        formula.map_or(Ok(false), |it| Ok(engine.evaluate(it, marking, scratch)? != 0.0))
    })
}
