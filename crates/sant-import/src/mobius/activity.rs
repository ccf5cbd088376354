//! Writes the activities of a SAN, with their gates and cases.

use std::collections::BTreeMap;

use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::quote_name;

use super::atomic::{Activity, Case, Delay, GateId, San};
use super::distribution;
use super::project::{Globals, Node};
use super::sign;
use super::site::Site;
use super::stages::Stages;
use crate::codes;
use crate::cpp::{self, Procedure, Reading};
use crate::report::{Report, some_of};
use crate::write::{Comparison, Expr, Type, put};

const FOLLOWS_MARKING: &str = "a rate that depends on the marking follows it at all times, as in Möbius's numerical \
    solvers; Möbius's simulator keeps the rate of the marking at activation, unless the activity is reactivated";
const KEEPS_RATES: &str = "the rates of the delay's stages depend on the marking, and are those at activation, as in \
    Möbius's simulator; in its numerical solvers they follow the marking";
const GATE_ORDER: &str =
    "two gates on one side touch the same place, and run in the order in which they were connected";
const RETURNS: &str =
    "a gate's `return` was taken to end that gate only; Möbius also skips the gates and arcs after it";

/// An instantaneous activity of Möbius has priority 0.
const MARKER_PRIORITY: usize = 1;

struct Writer<'a, 'r> {
    node: &'a mut Node,
    san: &'a San,
    globals: &'a Globals,
    report: &'a mut Report<'r>,
    /// Each gate's predicate and function, once translated.
    gates: Vec<Option<(Expr, Procedure)>>,
    /// The functions that the activity at hand needs.
    functions: String,
    /// Its stages, if they are written out.
    stages: Option<Stages>,
    /// The activities for which each reading was taken.
    readings: BTreeMap<&'static str, (Span, Vec<&'a str>)>,
}

/// `rank` orders the custom initializations of different SANs, highest first.
pub fn write_all(node: &mut Node, san: &San, rank: usize, globals: &Globals, report: &mut Report) -> String {
    let gates = san.gates.iter().map(|_| None).collect();
    let mut writer =
        Writer { node, san, globals, report, gates, functions: String::new(), stages: None, readings: BTreeMap::new() };
    let mut out = writer.initialization(MARKER_PRIORITY + 1 + rank);
    for activity in &san.activities {
        out += &writer.activity(activity);
        out += &std::mem::take(&mut writer.functions);
    }
    let Writer { node, report, readings, .. } = writer;
    for (reading, (span, names)) in readings {
        let message = format!("in {} of `{}`: {reading}", some_of(&names), node.name.trim_matches('`'));
        report.add(Diagnostic::new(codes::READING, message).label(span, "here"));
    }
    for gate in san.gates.iter().filter(|gate| gate.uses == 0) {
        let message = format!("gate `{}` is connected to no activity, so it never runs and is left out", gate.title);
        report.add(Diagnostic::new(codes::IDLE, message).label(gate.span, "here"));
    }
    out
}

impl<'a> Writer<'a, '_> {
    fn at_site<T>(&mut self, translate: impl FnOnce(Site, &mut Report) -> T) -> T {
        let node = &*self.node;
        let place = |path: &str| Some(node.places.get(path)?.slot(""));
        translate(Site { globals: self.globals, file: &node.file, members: &node.members, place: &place }, self.report)
    }

    /// A value; if it needs a function, that is called `name`. Its comments go to `out`.
    fn value(&mut self, code: &str, what: &str, reading: Reading, name: &str, out: &mut String) -> Expr {
        let Some(formula) = self.at_site(|site, report| site.formula(code, Some(what), reading, report)) else {
            return Expr::int(1).to(reading.ty);
        };
        *out += &formula.comments;
        formula.into_expr(reading.ty, || self.node.functions.fresh(name), &mut self.functions)
    }

    fn procedure(&mut self, code: &str, what: &str) -> Procedure {
        let translate = |site: Site, report: &mut Report| {
            site.translate(code, Some(what), report, |scope, faults| cpp::procedure(code, scope, faults))
        };
        self.at_site(translate).unwrap_or_default()
    }

    fn fresh_member(&mut self, name: &str) -> String {
        self.node.members.fresh_beside(name, &|written| self.globals.has(written))
    }

    fn note(&mut self, reading: &'static str, activity: &'a Activity) {
        self.readings.entry(reading).or_insert((activity.span, vec![])).1.push(&activity.title);
    }

    fn initialization(&mut self, priority: usize) -> String {
        let what = format!("the custom initialization of `{}`", self.node.name.trim_matches('`'));
        let code = self.procedure(&self.san.initialization, &what).text;
        if is_idle(&code) {
            return String::new();
        }
        let (place, activity) = (self.fresh_member("Uninitialized"), self.fresh_member("initialize"));
        format!(
            "\n/// The custom initialization runs once, before anything else.\nplace {place} = 1;
            instant {activity}(priority: {priority}, weight: 1) {{\ninput {place};\ndo {{\n{code}}}\n}}\n"
        )
    }

    fn activity(&mut self, activity: &'a Activity) -> String {
        let (mut out, mut clauses) = (String::from("\n"), String::new());
        clauses += self.first_clause(&activity.name);
        if !activity.input.places.is_empty() {
            put!(clauses, "input {};", activity.input.places.join(", "));
        }
        activity.input.gates.iter().for_each(|gate| self.gate(*gate, &mut clauses));
        let head = match &activity.delay {
            Some(delay) => format!("timed {} ~ {}", activity.name, self.delay(activity, delay, &mut out, &mut clauses)),
            None => format!("instant {}(weight: 1)", activity.name),
        };
        match &activity.cases[..] {
            [only] => self.effects(only, &mut clauses),
            cases => {
                for (case, (comments, probability)) in cases.iter().zip(self.probabilities(activity, &mut out)) {
                    let mut effects = String::new();
                    self.effects(case, &mut effects);
                    put!(clauses, "{comments}case {probability}{}", braced(&effects, ";"));
                }
            }
        }
        if activity.cases.iter().any(|case| self.returns_early(activity, case)) {
            self.note(RETURNS, activity);
        }
        let mut sides = activity.cases.iter().map(|case| &case.output).chain([&activity.input]);
        if sides.any(|side| self.has_interfering_gates(&side.gates)) {
            self.note(GATE_ORDER, activity);
        }
        put!(out, "{head}{}", braced(&clauses, " {}"));
        if let Some(stages) = self.stages.take() {
            stages.write(&activity.name, self.conditions(activity), &mut out);
        }
        for (number, (place, marker)) in
            (1..).zip(&activity.cases).filter_map(|(n, case)| Some((n, case.marker.as_ref()?)))
        {
            put!(
                out,
                "\n/// Completes just after case {number} of `{}`, for the rewards on that case.",
                activity.name.trim_matches('`')
            );
            let clauses = braced(&format!("{}input {place};", self.first_clause(marker)), "");
            put!(out, "instant {marker}(priority: {MARKER_PRIORITY}, weight: 1){clauses}\nplace {place};");
        }
        out
    }

    fn first_clause(&self, activity: &str) -> &'a str {
        self.san.first_clauses.get(activity).map_or("", String::as_str)
    }

    /// What enables an activity whose gates have been written.
    fn conditions(&self, activity: &Activity) -> Vec<Expr> {
        let mut needs = BTreeMap::<_, i64>::new();
        activity.input.places.iter().for_each(|place| *needs.entry(place).or_default() += 1);
        let holds = |(place, count)| {
            Expr::marking(place, Type::Int, false).compare(Comparison::GreaterOrEqual, Expr::int(count))
        };
        let gates = activity.input.gates.iter().filter_map(|gate| self.gates[gate.index()].as_ref());
        needs.into_iter().map(holds).chain(gates.map(|(predicate, _)| predicate.clone())).collect()
    }

    fn has_interfering_gates(&self, ids: &[GateId]) -> bool {
        /// More gates than this on one side are not compared in pairs, but warned of.
        const MOST_COMPARED: usize = 16;
        let gate = |position: usize| &self.san.gates[ids[position].index()];
        ids.len() > MOST_COMPARED
            || (0..ids.len()).any(|later| (0..later).any(|earlier| sign::interfere(gate(earlier), gate(later))))
    }

    /// Whether a gate with a `return` is followed by other effects. Möbius runs them all in one function.
    fn returns_early(&self, activity: &Activity, case: &Case) -> bool {
        let returns =
            |gate: &GateId| self.gates[gate.index()].as_ref().is_some_and(|(_, function)| function.has_return);
        let mut steps = vec![];
        for side in [&activity.input, &case.output] {
            steps.extend(side.gates.iter().map(returns).chain(side.places.iter().map(|_| false)));
        }
        steps.iter().rev().skip(1).any(|returns| *returns)
    }

    fn delay(&mut self, activity: &'a Activity, delay: &Delay, before: &mut String, clauses: &mut String) -> String {
        let (title, key) = (&activity.title, distribution::key(&delay.distribution));
        let mut parameters = vec![];
        for (number, code) in (1..).zip(&delay.parameters) {
            let role = match key.as_str() {
                "exponential" => "rate".into(),
                "deterministic" => "delay".into(),
                _ => format!("parameter {number}"),
            };
            let (what, name) = (format!("the {role} of `{title}`"), format!("{title}_{}", role.replace(' ', "_")));
            parameters.push(self.value(code, &what, Reading::of(Type::Real, 1), &name, before));
        }
        let is_reactivated = self.reactivation(title, delay, clauses);
        if key == "exponential" && !is_reactivated && parameters.iter().any(|rate| rate.varies) {
            self.note(FOLLOWS_MARKING, activity);
        }
        let varies = parameters.iter().any(|parameter| parameter.varies);
        match (key.as_str(), &parameters[..]) {
            ("erlang", [count, mean]) if varies && !count.varies && !is_reactivated => {
                self.note(FOLLOWS_MARKING, activity);
                let [done, advance, abort] =
                    ["stages", "advance", "abort"].map(|suffix| self.fresh_member(&format!("{title}_{suffix}")));
                let count = count.clone().to(Type::Int);
                let stages = Stages { rate: count.clone().over(mean.clone()), count, done, advance, abort };
                *clauses += &stages.last_stage();
                return format!("exponential({})", self.stages.insert(stages).rate);
            }
            ("erlang" | "hyperexponential" | "hypoexponential", _) if varies => self.note(KEEPS_RATES, activity),
            _ => {}
        }
        let Some(converted) = distribution::convert(&key, &parameters) else {
            let (name, count) = (&delay.distribution, parameters.len());
            let message = format!("the distribution of `{title}`, `{name}` with {count} parameters, has no equivalent");
            self.report.add(Diagnostic::new(codes::UNSUPPORTED, message).label(activity.span, "here"));
            return String::new();
        };
        converted.reading.into_iter().for_each(|reading| self.note(reading, activity));
        converted.text
    }

    /// An empty predicate is false in Möbius, so it takes both to reactivate.
    fn reactivation(&mut self, title: &str, delay: &Delay, clauses: &mut String) -> bool {
        let [activation, reactivation] = [("activation", &delay.activation), ("reactivation", &delay.reactivation)]
            .map(|(role, code)| {
                let what = format!("the {role} predicate of `{title}`");
                self.value(code, &what, Reading::of(Type::Bool, 0), &format!("{title}_{role}"), clauses)
            });
        match (activation.is(0.0), reactivation.is(0.0)) {
            (true, true) => {}
            (true, false) => put!(clauses, "// Never reactivated, as its activation predicate is empty or false."),
            (false, true) => put!(clauses, "// Never reactivated, as its reactivation predicate is empty or false."),
            _ if activation.is(1.0) => put!(clauses, "reactivate when {reactivation};"),
            _ => put!(clauses, "reactivate if {activation} when {reactivation};"),
        }
        !activation.is(0.0) && !reactivation.is(0.0)
    }

    /// Möbius takes the values of the cases as weights. Each probability comes with its comments.
    fn probabilities(&mut self, activity: &Activity, before: &mut String) -> Vec<(String, Expr)> {
        let title = &activity.title;
        let (mut comments, mut weights) = (vec![], vec![]);
        for (number, case) in (1..).zip(&activity.cases) {
            let (what, name, mut own) =
                (format!("case {number} of `{title}`"), format!("{title}_case_{number}"), String::new());
            let reading = Reading::of(Type::Real, is_idle(&case.weight).into());
            weights.push(self.value(&case.weight, &what, reading, &name, &mut own));
            comments.push(own);
        }
        let codes: Vec<_> = activity.cases.iter().map(|case| case.weight.clone()).collect();
        if !cpp::sum_to_one(&codes, self.report.limits) {
            weights = match weights.iter().map(|weight| weight.literal).sum::<Option<f64>>() {
                Some(total) if total.fract() == 0.0 && total < 1e15 => {
                    weights.into_iter().map(|weight| weight.over(Expr::int(total as i64))).collect()
                }
                _ => {
                    let list = self.fresh_member(&format!("{title}_weights"));
                    *before =
                        format!("\nlet {list} = {};{before}", Expr::enclosing("[".into(), weights, "]", Type::Real));
                    (1..=codes.len())
                        .map(|case| Expr::atom(format!("{list}[{case}] / sum({list})"), Type::Real))
                        .collect()
                }
            };
        }
        comments.into_iter().zip(weights).collect()
    }

    fn effects(&mut self, case: &Case, out: &mut String) {
        case.output.gates.iter().for_each(|gate| self.gate(*gate, out));
        let places: Vec<_> =
            case.output.places.iter().chain(case.marker.iter().map(|(place, _)| place)).cloned().collect();
        if !places.is_empty() {
            put!(out, "output {};", places.join(", "));
        }
    }

    /// A gate's clause. One that is used several times calls functions, so that its code stands once.
    fn gate(&mut self, id: GateId, out: &mut String) {
        let gate = &self.san.gates[id.index()];
        let (predicate, function) = self.gates[id.index()].take().unwrap_or_else(|| self.translate_gate(id, out));
        let label = if gate.uses > 1 { String::new() } else { format!("gate {} ", quote_name(&gate.title)) };
        match gate.predicate {
            Some(_) => put!(out, "{label}when {predicate}{}", braced(&function.text, ";")),
            None if gate.uses > 1 && !is_idle(&function.text) => put!(out, "do {}", function.text.trim_end()),
            None => put!(out, "{label}do{}", braced(&function.text, " {}")),
        }
        self.gates[id.index()] = Some((predicate, function));
    }

    fn translate_gate(&mut self, id: GateId, out: &mut String) -> (Expr, Procedure) {
        let gate = &self.san.gates[id.index()];
        let (title, code) = (&gate.title, gate.predicate.as_deref().unwrap_or_default());
        let (what, name) = (format!("the predicate of gate `{title}`"), format!("{title}_holds"));
        let mut predicate = self.value(code, &what, Reading::of(Type::Bool, is_idle(code).into()), &name, out);
        let mut function = self.procedure(&gate.function, &format!("gate `{title}`"));
        if gate.uses > 1 && !predicate.is_short() {
            let name = self.fresh_member(&name);
            put!(self.functions, "\nlet {name} = {predicate};");
            predicate = Expr::atom(name, Type::Bool);
        }
        if gate.uses > 1 && !function.text.trim().is_empty() {
            let name = self.node.functions.fresh(title);
            put!(self.functions, "\nfn {name}() {{\n{}}}", function.text);
            function.text = format!("{name}();\n");
        }
        (predicate, function)
    }
}

/// Whether `code`, in either language, holds nothing but comments and `;`.
fn is_idle(code: &str) -> bool {
    cpp::token::Cursor::new(code).tokens().iter().all(|token| matches!(token.text, "" | ";"))
}

/// `lines` between braces, on one line if they are one short statement; `empty` if there are none.
fn braced(lines: &str, empty: &str) -> String {
    match lines.trim() {
        "" => empty.into(),
        line if !line.contains('\n') && !line.contains("//") => format!(" {{ {line} }}"),
        lines => format!(" {{\n{lines}\n}}"),
    }
}
