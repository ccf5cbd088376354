//! Measures as the properties of a model checker, with the reward structures and labels that those need.

use rustc_hash::{FxHashMap, FxHashSet};
use sant_diagnostics::{Diagnostic, Limits};
use sant_net::{Binary, ExprId, Fold, Measure, Net, Node, Query, QueryId, RewardId, Statistic, Type, Unary, Variable};
use sant_structure::formulas::{Executor, Range, State, Term, TermId};

use crate::codes;
use crate::identifiers::{Identifiers, comment};
use crate::infix::Infix;

/// What a structure holds of its reward. PRISM takes no negative amount, so a signed reward is the difference of two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Part {
    Whole,
    Gains,
    Losses,
}

#[derive(Debug)]
pub struct RewardStructure {
    pub name: String,
    /// `None` earns 1 per unit time.
    pub source: Option<RewardId>,
    /// What is earned is divided by this, the length of the interval of an average.
    pub divisor: f64,
    part: Part,
}

/// Rewards and labels are given by their names.
#[derive(Debug)]
pub enum Question {
    At { reward: String, time: f64 },
    Steady { reward: String },
    UpTo { reward: String, time: f64 },
    Until { reward: String, label: String },
    Reached { label: String, time: f64 },
}

#[derive(Debug)]
pub struct Property {
    pub name: String,
    pub question: Question,
}

#[derive(Debug, Default)]
pub struct Properties {
    pub rewards: Vec<RewardStructure>,
    pub labels: Vec<(String, ExprId)>,
    pub all: Vec<Property>,
    /// A line for each measure, which says how it follows from the properties: `measure R[24] = "R_24"`.
    pub measures: Vec<String>,
    pub warnings: Vec<Diagnostic>,
}

struct Builder<'a> {
    executor: Executor<'a>,
    properties: Properties,
    identifiers: &'a mut Identifiers,
    /// Properties have a namespace of their own.
    names: Identifiers,
    reward_names: FxHashMap<(Option<RewardId>, u64, Part), String>,
    label_names: FxHashMap<ExprId, String>,
    answers: FxHashMap<QueryId, String>,
    /// Whether the model earns impulses on its way to the first stable marking, which the net does not.
    earns_early: bool,
    /// The rewards to split into their gains and their losses.
    signed: FxHashSet<RewardId>,
}

fn label(measure: &Measure) -> String {
    let index: Vec<String> = measure.index.iter().map(|(_, value)| value.to_string()).collect();
    if index.is_empty() { measure.name.clone() } else { format!("{}[{}]", measure.name, index.join(", ")) }
}

impl Properties {
    pub fn new(
        net: &Net,
        identifiers: &mut Identifiers,
        earns_early: bool,
        signed: FxHashSet<RewardId>,
        limits: &Limits,
    ) -> Result<Self, Diagnostic> {
        let executor = Executor::new(net, "a property", crate::inexpressible, &|_| Range::ALL, limits);
        let (properties, names, reward_names, label_names, answers) = Default::default();
        let mut builder = Builder {
            executor,
            properties,
            identifiers,
            names,
            reward_names,
            label_names,
            answers,
            earns_early,
            signed,
        };
        net.measures.iter().try_for_each(|measure| builder.measure(measure))?;
        Ok(builder.properties)
    }

    /// A file in PRISM's property language.
    pub fn text(&self, net: &Net, is_automaton: bool) -> String {
        // An automaton must be asked for a least or a greatest value, though this one leaves no choice open.
        let (min, long_run) = if is_automaton { ("min", "LRA") } else { ("", "S") };
        let mut text = format!("// {}\n", crate::origin(net));
        self.measures.iter().for_each(|line| text += &format!("// {}\n", comment(line)));
        for Property { name, question } in &self.all {
            let formula = match question {
                Question::At { reward, time } => format!("R{{\"{reward}\"}}{min}=? [ I={time:?} ]"),
                Question::Steady { reward } => format!("R{{\"{reward}\"}}{min}=? [ {long_run} ]"),
                Question::UpTo { reward, time } => format!("R{{\"{reward}\"}}{min}=? [ C<={time:?} ]"),
                Question::Until { reward, label } => format!("R{{\"{reward}\"}}{min}=? [ F \"{label}\" ]"),
                Question::Reached { label, time } if time.is_finite() => {
                    format!("P{min}=? [ F<={time:?} \"{label}\" ]")
                }
                Question::Reached { label, .. } => format!("P{min}=? [ F \"{label}\" ]"),
            };
            text += &format!("\"{name}\": {formula};\n");
        }
        text
    }
}

impl Builder<'_> {
    fn measure(&mut self, measure: &Measure) -> Result<(), Diagnostic> {
        /// A formula of more nodes than this is no help in a comment.
        const LARGEST: u32 = 100_000;
        let (net, label) = (self.executor.net, label(measure));
        let queries = net.queries_in([measure.value]);
        let value = self.executor.value(measure.value, &mut State::default())?;
        let mut formula = None;
        if queries.iter().all(|query| self.can_ask(&net[*query])) && self.executor.terms[value].size < LARGEST {
            let is_plain = matches!(net[measure.value].node, Node::Query(_));
            for query in queries {
                if !self.answers.contains_key(&query) {
                    let answer = self.ask(
                        &net[query],
                        &measure.name,
                        &if is_plain { label.clone() } else { format!("{label} part") },
                    );
                    self.answers.extend(answer.map(|answer| (query, answer)));
                }
            }
            formula = self.formula(value);
        }
        match formula {
            Some(formula) => self.properties.measures.push(format!("measure {label} = {formula}")),
            None => self.properties.warnings.push(
                Diagnostic::new(
                    codes::MEASURE_LEFT_OUT,
                    format!("the measure `{label}` has no property in this format"),
                )
                .label(measure.span, "left out"),
            ),
        }
        Ok(())
    }

    fn formula(&self, value: TermId) -> Option<String> {
        let terms = &self.executor.terms;
        let name = |term: TermId| {
            if let Term::Query(query) = terms[term].term { self.answers.get(&query).cloned() } else { None }
        };
        Infix { terms, name: &name }.number(value).ok()
    }

    fn can_ask(&self, query: &Query) -> bool {
        let net = self.executor.net;
        let is_instantaneous =
            |reward: RewardId| net[reward].impulses.iter().any(|it| net[it.activity].is_instantaneous());
        let is_too_much = self.earns_early && query.variable.reward().is_some_and(is_instantaneous);
        match (query.statistic, query.variable) {
            (_, Variable::Until { .. }) => false,
            (Statistic::Mean, Variable::Steady { .. }) => true,
            (Statistic::Mean, _) => !is_too_much,
            (Statistic::Cdf(time), Variable::TimeTo { .. }) => (0.0..f64::INFINITY).contains(&time),
            _ => false,
        }
    }

    /// Adds the properties that answer `query`, and gives the answer in terms of them.
    fn ask(&mut self, query: &Query, measure: &str, name: &str) -> Option<String> {
        if !query.variable.reward().is_some_and(|reward| self.signed.contains(&reward)) {
            return self.ask_part(query, measure, name, Part::Whole);
        }
        let gains = self.ask_part(query, measure, &format!("{name} gains"), Part::Gains)?;
        Some(format!("({gains} - {})", self.ask_part(query, measure, &format!("{name} losses"), Part::Losses)?))
    }

    fn ask_part(&mut self, query: &Query, measure: &str, name: &str, part: Part) -> Option<String> {
        let question = match (query.variable, query.statistic) {
            (Variable::Until { .. }, _) => return None,
            (Variable::TimeTo { condition }, Statistic::Cdf(time)) | (Variable::Reached { condition, time }, _) => {
                Question::Reached { label: self.label(condition, measure), time }
            }
            (Variable::At { reward, time }, _) => {
                Question::At { reward: self.reward(Some(reward), 1.0, part, measure), time }
            }
            (Variable::Steady { reward }, _) => {
                Question::Steady { reward: self.reward(Some(reward), 1.0, part, measure) }
            }
            (Variable::TimeTo { condition } | Variable::TotalUntil { condition, .. }, _) => Question::Until {
                reward: self.reward(query.variable.reward(), 1.0, part, measure),
                label: self.label(condition, measure),
            },
            (Variable::Total { reward, from, to } | Variable::Average { reward, from, to }, _) => {
                let is_average = matches!(query.variable, Variable::Average { .. });
                let reward = self.reward(Some(reward), if is_average { to - from } else { 1.0 }, part, measure);
                if from > 0.0 {
                    let late = self.add(&format!("{name} to"), Question::UpTo { reward: reward.clone(), time: to });
                    let early = self.add(&format!("{name} from"), Question::UpTo { reward, time: from });
                    return Some(format!("({late} - {early})"));
                }
                Question::UpTo { reward, time: to }
            }
        };
        Some(self.add(name, question))
    }

    fn add(&mut self, name: &str, question: Question) -> String {
        let name = self.names.claim(name);
        self.properties.all.push(Property { name: name.clone(), question });
        format!("\"{name}\"")
    }

    fn reward(&mut self, source: Option<RewardId>, divisor: f64, part: Part, measure: &str) -> String {
        let declared = source.map_or(Some("time"), |reward| self.executor.net[reward].name.as_deref());
        let name = self.reward_names.entry((source, divisor.to_bits(), part)).or_insert_with(|| {
            let kind = ["reward", "gains", "losses"][part as usize];
            let name =
                self.identifiers.claim(&format!("{} {kind}", declared.filter(|_| divisor == 1.0).unwrap_or(measure)));
            self.properties.rewards.push(RewardStructure { name: name.clone(), source, divisor, part });
            name
        });
        name.clone()
    }

    fn label(&mut self, condition: ExprId, measure: &str) -> String {
        let name = self.label_names.entry(condition).or_insert_with(|| {
            let name = self.identifiers.claim(&format!("{measure} goal"));
            self.properties.labels.push((name.clone(), condition));
            name
        });
        name.clone()
    }
}

impl RewardStructure {
    /// `amount` as this structure counts it.
    pub fn scaled(&self, executor: &mut Executor, amount: TermId) -> TermId {
        let terms = &mut executor.terms;
        let (amount, divisor, zero) = (terms.as_real(amount), terms.real(self.divisor), terms.real(0.0));
        let counted = match self.part {
            Part::Whole => amount,
            Part::Gains => terms.fold(Fold::Max, Type::Real, [amount, zero]),
            Part::Losses => {
                let negated = terms.unary(Unary::Negate, amount);
                terms.fold(Fold::Max, Type::Real, [negated, zero])
            }
        };
        terms.binary(Binary::Divide, counted, divisor)
    }
}
