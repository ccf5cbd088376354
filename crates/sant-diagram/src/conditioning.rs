//! The probability of a condition given each value of each of many variables, from one circuit: a pass forward for the
//! distributions of the stages, and one back for their effects on the root (Darwiche 2003; Dutuit and Rauzy 2001).

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use sant_net::Interval;

use crate::circuit::Kind;
use crate::effect::{Effect, Passes};
use crate::independence::{Standing, standings};
use crate::{
    Approximate, Budget, Circuit, Exhausted, Formula, FormulaId, Formulas, InputId, Outcome, StageId, Variable,
    VariableId,
};

/// What the probability is conditioned on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Cause {
    /// The class of a variable.
    Variable(VariableId),
    /// One of the [`independent_parts`] that is a condition. Its classes are false and true.
    Part(FormulaId),
}

/// The subformulas of `root` whose variables it reads through them alone.
pub fn independent_parts(formulas: &Formulas, root: FormulaId) -> FxHashSet<FormulaId> {
    let is_independent = |(id, standing)| matches!(standing, Standing::Independent { .. }).then_some(id);
    standings(formulas, root).into_iter().filter_map(is_independent).collect()
}

/// A part is conditioned on through a switch: a variable that makes it false, makes it true, or as it always does in
/// fact, leaves it as it is.
const SWITCH: [Interval; 3] = [NEVER, NEVER, Interval { value: 1.0, low: 1.0, high: 1.0 }];
const NEVER: Interval = Interval { value: 0.0, low: 0.0, high: 0.0 };

/// A circuit in which each cause has an input of its own, so that just one path of stages leads to it from the root.
#[derive(Debug)]
pub struct Conditioning {
    circuit: Circuit,
    root: StageId,
    /// The caller's input behind each cause, and its number of classes. A switch has none. The caller's own inputs are
    /// numbered after these.
    causes: Vec<(Option<InputId>, usize)>,
}

pub struct Conditionals {
    pub probability: Approximate,
    /// One for each cause.
    pub effects: Vec<Effect>,
}

impl Conditioning {
    /// No two of the `causes` may be equal.
    pub fn compile(
        source: &Formulas,
        root: FormulaId,
        variables: &[Variable],
        causes: &[Cause],
        budget: Budget,
    ) -> Result<Self, Exhausted> {
        let renumbered = |variable: &Variable| Variable {
            input: InputId::new(causes.len() + variable.input.index()),
            outputs: Arc::clone(&variable.outputs),
        };
        let mut own: Vec<Variable> = variables.iter().map(renumbered).collect();
        let (mut switches, mut inputs) = (FxHashMap::default(), Vec::new());
        for (position, cause) in causes.iter().enumerate() {
            let input = InputId::new(position);
            match *cause {
                Cause::Variable(id) => {
                    own[id.index()].input = input;
                    inputs.push((Some(variables[id.index()].input), variables[id.index()].classes()));
                }
                Cause::Part(part) => {
                    switches.insert(part, VariableId::new(own.len()));
                    let outputs = [[false, false, true], [false, true, false]];
                    own.push(Variable { input, outputs: outputs.map(|row| row.map(Outcome::Bool).into()).into() });
                    inputs.push((None, 2));
                }
            }
        }
        let (formulas, root) = with_switches(source, root, &switches);
        let mut circuit = Circuit::default();
        let root = circuit.compile(&formulas, root, &own, budget)?;
        Ok(Conditioning { circuit, root, causes: inputs })
    }

    /// Whether the root is true or false whatever the variables are.
    pub fn is_total(&self) -> bool {
        self.circuit.outcomes(self.root).iter().all(|outcome| matches!(outcome, Outcome::Bool(_)))
    }

    pub fn nodes(&self) -> usize {
        self.circuit.nodes()
    }

    /// `input` gives the probability of each class of a distribution. Each difference is sought to the relative error
    /// `precision`, as far as those and the `budget` allow.
    pub fn evaluate<'a>(
        &self,
        input: &dyn Fn(InputId) -> &'a [Interval],
        precision: f64,
        budget: Budget,
    ) -> Result<Conditionals, Exhausted> {
        let own_input = |id: InputId| match self.causes.get(id.index()) {
            Some((Some(theirs), _)) => input(*theirs),
            Some((None, _)) => &SWITCH,
            None => input(InputId::new(id.index() - self.causes.len())),
        };
        let known = self.circuit.evaluate(&[self.root], &own_input);
        let of_root = Effect::of_values(self.circuit.outcomes(self.root).iter().map(|outcome| outcome.to_real()));
        let terms = known.of(self.root).iter().zip(&of_root.given);
        let probability = terms.map(|(probability, value)| Approximate::from(*probability) * *value).sum();
        let mut effects: Vec<Effect> =
            self.causes.iter().map(|(_, classes)| Effect::none(*classes, probability)).collect();
        let passes = Passes { known: &known, leads_to_a_cause: self.stages_above_causes(), precision, budget };
        let mut pending = vec![(self.root, of_root)];
        while let Some((stage, mut effect)) = pending.pop() {
            match &self.circuit.stages[stage.index()].kind {
                Kind::Input(id) => {
                    effect.keep_classes(self.causes[id.index()].1);
                    effects[id.index()] = effect;
                }
                Kind::Decisions(decisions) => pending.extend(passes.through_diagram(decisions, &effect)?),
                Kind::Convolution(a, b) => pending.extend(passes.through_sum([*a, *b], &effect)?),
            }
        }
        Ok(Conditionals { probability, effects })
    }

    fn stages_above_causes(&self) -> Vec<bool> {
        let mut is_above: Vec<bool> = Vec::new();
        for stage in &self.circuit.stages {
            is_above.push(match &stage.kind {
                Kind::Input(id) => id.index() < self.causes.len(),
                Kind::Decisions(decisions) => decisions.levels.iter().any(|level| is_above[level.index()]),
                Kind::Convolution(a, b) => is_above[a.index()] || is_above[b.index()],
            });
        }
        is_above
    }
}

fn with_switches(
    source: &Formulas,
    root: FormulaId,
    switches: &FxHashMap<FormulaId, VariableId>,
) -> (Formulas, FormulaId) {
    let (mut formulas, mut copies) = (Formulas::default(), Vec::<FormulaId>::new());
    for id in (0..=root.index()).map(FormulaId::new) {
        let mut copy = formulas.add(source[id].with_operands(|operand| copies[operand.index()]));
        if let Some(switch) = switches.get(&id) {
            let [is_idle, forced] = [0, 1].map(|output| formulas.add(Formula::Output(*switch, output)));
            copy = formulas.add(Formula::If(is_idle, copy, forced));
        }
        copies.push(copy);
    }
    (formulas, copies[root.index()])
}
