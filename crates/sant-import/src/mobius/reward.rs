//! Writes the reward of a performance variable. Möbius evaluates its rate for every instance of its submodel, or for
//! every combination of instances of several, and adds the values up.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Limit};

use super::place::{Place, name_of};
use super::project::{NodeId, Project};
use super::site::Site;
use super::variable::{Time, Variable};
use crate::codes;
use crate::cpp::token::Cursor;
use crate::cpp::{Formula, Reading, Slot};
use crate::report::Report;
use crate::write::{Expr, Type, put};

/// The most terms that one reward is written with. Replicas do not count, only the leaves of the tree.
const MOST_TERMS: usize = 10_000;

/// A reward's code that ends in a statement without `return` gives 0.
const REWARD: Reading = Reading { ty: Type::Real, default: 0, implies_return: false };

/// The parts that lead from the model to a submodel, each with whether it is a `rep`.
pub type Route = Vec<(String, bool)>;

/// For each submodel's name, its node and the text that leads to one instance.
pub type Bindings<'a> = FxHashMap<&'a str, (NodeId, String)>;

pub struct Writer<'a, 'r> {
    pub project: &'a mut Project,
    pub report: &'a mut Report<'r>,
    pub model: NodeId,
    pub file: &'a str,
    pub variable: &'a Variable<'a>,
    /// The definitions that the reward needs in the model.
    pub out: String,
    /// The sums of the impulses at time 0, if one of its intervals may begin then.
    pub at_start: Vec<Expr>,
}

pub fn is_replicated(route: &Route) -> bool {
    route.iter().any(|(_, is_rep)| *is_rep)
}

pub fn prefix(route: &Route) -> String {
    route.iter().map(|(part, _)| format!("{part}.")).collect()
}

/// The names that begin a path in `code`.
pub fn heads(code: &str) -> Vec<&str> {
    let words: Vec<_> = std::iter::once("").chain(Cursor::new(code).tokens().iter().map(|token| token.text)).collect();
    words.windows(3).filter(|window| window[0] != "->" && window[2] == "->").map(|window| window[1]).collect()
}

/// The place at a `path` that begins with a submodel's name, and the text that leads to its instance.
fn find<'p>(project: &'p Project, path: &str, bindings: &'p Bindings) -> Option<(&'p Place, &'p str)> {
    let (model, rest) = path.split_once("->")?;
    let (node, prefix) = bindings.get(model)?;
    Some((project[*node].places.get(rest)?, prefix))
}

impl<'a> Writer<'a, '_> {
    /// The rewards whose sum is the variable's. There are several only if an impulse reads a replica's own marking.
    pub fn rewards(&mut self) -> Result<Vec<String>, Diagnostic> {
        let variable = self.variable;
        let rate = self.rate()?;
        let (mut lines, mut rewards) = (String::new(), vec![]);
        for (action, code) in &variable.impulses {
            self.impulse(action, code, &mut lines, &mut rewards)?;
        }
        if variable.time == Time::Instant && !(lines.is_empty() && rewards.is_empty()) {
            return Err(self
                .refuse("has an impulse at an instant of time")
                .help("make it an interval of time, which counts the impulses"));
        }
        if !lines.is_empty() {
            let name = self.fresh(self.model, "reward");
            let rate = if rate.is(0.0) { String::new() } else { format!("while true: {};\n", rate.number()) };
            put!(self.out, "reward {name} {{\n{rate}{lines}}}");
            rewards.push(name);
        } else if !rate.is_short() {
            let name = self.fresh(self.model, "rate");
            put!(self.out, "let {name} = {rate};");
            rewards.push(name);
        } else if rewards.is_empty() || !rate.is(0.0) {
            rewards.push(rate.to_string());
        }
        Ok(rewards)
    }

    pub fn refuse(&self, why: &str) -> Diagnostic {
        self.variable
            .element
            .error(codes::UNSUPPORTED, format!("the performance variable `{}` {why}", self.variable.title))
    }

    /// Möbius keeps the names of submodels and activities that have been deleted or renamed, and ignores them.
    pub fn stale(&mut self, what: &str) {
        let message =
            format!("`{}` names {what}, which its model does not have, so that is ignored", self.variable.title);
        self.report.add(self.variable.element.error(codes::IDLE, message));
    }

    pub fn note(&mut self, reading: &str) {
        self.report
            .add(self.variable.element.error(codes::READING, format!("in `{}`: {reading}", self.variable.title)));
    }

    pub fn fresh(&mut self, node: NodeId, suffix: &str) -> String {
        self.project.fresh_member(node, &format!("{}_{suffix}", self.variable.title))
    }

    /// The node of the submodel called `name`, and the route to each of its instances; `None` if it has none.
    pub fn instances(&self, name: &str) -> Result<Option<(NodeId, Vec<Route>)>, Diagnostic> {
        let Some(&target) = self.project.models.get(name) else { return Ok(None) };
        let mut routes: FxHashMap<NodeId, Vec<Route>> = [(target, vec![vec![]])].into_iter().collect();
        for id in (target.index() + 1..=self.model.index()).map(NodeId::new) {
            let through = self.project[id].parts.iter().flat_map(|part| {
                let step = (part.name.clone(), part.count.is_some());
                routes
                    .get(&part.node)
                    .into_iter()
                    .flatten()
                    .map(move |rest| [std::slice::from_ref(&step), rest].concat())
            });
            let found: Vec<_> = through.take(MOST_TERMS + 1).collect();
            self.check_terms(found.len())?;
            self.report.limits.check(Limit::Nesting, found.first().map_or(0, Vec::len) as u64)?;
            routes.insert(id, found);
        }
        let Some(routes) = routes.remove(&self.model).filter(|routes| !routes.is_empty()) else { return Ok(None) };
        if self.variable.is_restricted() && (routes.len() > 1 || is_replicated(&routes[0])) {
            return Err(self.refuse(&format!("is restricted to some instances of `{name}`")));
        }
        Ok(Some((target, routes)))
    }

    fn check_terms(&self, count: usize) -> Result<(), Diagnostic> {
        if count > MOST_TERMS { Err(self.refuse(&format!("is a sum of more than {MOST_TERMS} terms"))) } else { Ok(()) }
    }

    /// Translates `code` as a member of `node`.
    fn formula(
        &mut self,
        node: NodeId,
        code: &str,
        what: Option<&str>,
        place: &dyn Fn(&Project, &str) -> Option<Slot>,
    ) -> Option<Formula> {
        let project = &*self.project;
        let place = |path: &str| place(project, path);
        let site = Site { globals: &project.globals, file: self.file, members: &project[node].members, place: &place };
        site.formula(code, what, REWARD, self.report)
    }

    pub fn bound(&mut self, node: NodeId, code: &str, what: Option<&str>, bindings: &Bindings) -> Option<Formula> {
        self.formula(node, code, what, &|project, path| {
            find(project, path, bindings).map(|(place, prefix)| place.slot(prefix))
        })
    }

    fn rate(&mut self) -> Result<Expr, Diagnostic> {
        let (variable, code) = (self.variable, self.variable.rate.as_str());
        if Cursor::new(code).is_done() {
            return Ok(Expr::int(0));
        }
        let mut models: Vec<_> = variable.models.iter().map(String::as_str).collect();
        models.extend(heads(code).into_iter().filter(|head| self.project.models.contains_key(*head)));
        models.sort_unstable();
        models.dedup();
        let mut combinations = vec![vec![]];
        for model in &models {
            let Some((node, routes)) = self.instances(model)? else {
                self.stale(&format!("the submodel `{model}`"));
                continue;
            };
            self.check_terms(combinations.len() * routes.len())?;
            let extend = |chosen: &Vec<_>| {
                routes.iter().map(|route| [&chosen[..], &[(*model, node, route.clone())]].concat()).collect::<Vec<_>>()
            };
            combinations = combinations.iter().flat_map(extend).collect();
        }
        let is_single = combinations.len() == 1 && !combinations[0].iter().any(|(_, _, route)| is_replicated(route));
        if combinations[0].len() > 1 && !is_single {
            self.note("the rate is summed over every combination of the instances of its submodels");
        }
        let (what, mut function) = (format!("the rate reward of `{}`", variable.title), None);
        let mut terms = vec![];
        for combination in &combinations {
            let (bindings, binders) = self.bind(combination);
            let is_first = terms.is_empty();
            let Some(formula) = self.bound(self.model, code, is_first.then_some(&what), &bindings) else { break };
            self.out += if is_first { &formula.comments } else { "" };
            let term = match formula.statements.is_empty() {
                true => formula.result,
                false if is_single => self.define(self.model, formula, "rate"),
                false => self.call(&formula, &bindings, &mut function)?,
            };
            terms.push(self.over_replicas(term, &binders));
        }
        Ok(terms.into_iter().reduce(Expr::plus).unwrap_or(Expr::int(0)))
    }

    /// The sum of `term` over the replicas that `binders` name, which are then free again.
    pub fn over_replicas(&mut self, term: Expr, binders: &[(String, String)]) -> Expr {
        binders.iter().rev().fold(term, |term, (binder, replicas)| {
            self.project[self.model].members.release(binder);
            let (name, ty) = if term.ty == Type::Bool { ("count(", Type::Int) } else { ("sum(", term.ty) };
            Expr::enclosing(name.into(), vec![term], &format!(" for {binder} in {replicas})"), ty)
        })
    }

    /// The way to one instance of each submodel, and a binder with its replicas for each `rep` on the way.
    pub fn bind(&mut self, combination: &[(&'a str, NodeId, Route)]) -> (Bindings<'a>, Vec<(String, String)>) {
        let (mut bindings, mut binders) = (Bindings::default(), vec![]);
        for (model, node, route) in combination {
            let mut prefix = String::new();
            for (part, is_rep) in route {
                prefix += part;
                if *is_rep {
                    let members = &self.project[self.model].members;
                    let is_free = |name: &&str| !members.has(name) && !self.project.globals.has(name);
                    let binder = ["r", "s", "u", "v", "w"].into_iter().find(is_free).unwrap_or("r");
                    let binder = self.project.fresh_member(self.model, binder);
                    binders.push((binder.clone(), std::mem::replace(&mut prefix, binder)));
                }
                prefix.push('.');
            }
            bindings.insert(*model, (*node, prefix));
        }
        (bindings, binders)
    }

    /// The value of `formula` in `node`, with a function there if it needs one.
    pub fn define(&mut self, node: NodeId, formula: Formula, suffix: &str) -> Expr {
        let (name, owner) = (format!("{}_{suffix}", self.variable.title), &mut self.project[node]);
        let out = if node == self.model { &mut self.out } else { &mut owner.questions };
        formula.into_expr(Type::Real, || owner.functions.fresh(&name), out)
    }

    /// A function cannot take a replica, so it takes the markings that the code reads.
    fn call(
        &mut self,
        formula: &Formula,
        bindings: &Bindings,
        function: &mut Option<String>,
    ) -> Result<Expr, Diagnostic> {
        let places =
            formula.places.iter().filter_map(|path| Some((path.as_str(), find(self.project, path, bindings)?)));
        let places: Vec<_> =
            places.map(|(path, (place, prefix))| (path, place.clone(), place.slot(prefix).marking)).collect();
        if function.is_none() {
            let (mut slots, mut parameters, mut names) = (FxHashMap::default(), vec![], vec![]);
            for (path, place, _) in &places {
                let name = self.project.fresh_member(self.model, &name_of(&place.path));
                parameters.push(match place.dimensions.len() {
                    0 => format!("{name}: {}", place.ty),
                    1 => format!("{name}: [{}]", place.ty),
                    _ => return Err(self.refuse("has statements that read an array of arrays in several instances")),
                });
                slots.insert(
                    *path,
                    Slot { marking: Expr::marking(&name, place.ty, place.holds_tokens), first_index: 1 },
                );
                names.push(name);
            }
            let body = self.formula(self.model, &self.variable.rate, None, &|_, path| slots.get(path).cloned());
            names.iter().for_each(|name| self.project[self.model].members.release(name));
            let Formula { statements, result, .. } = body.ok_or_else(|| self.refuse("cannot be translated"))?;
            let name = self.project[self.model].functions.fresh(&format!("{}_rate", self.variable.title));
            put!(self.out, "fn {name}({}) -> real {{\n{statements}{}\n}}", parameters.join(", "), result.number());
            *function = Some(name);
        }
        let arguments = places.into_iter().map(|(_, _, marking)| marking).collect();
        Ok(Expr::call(function.as_deref().unwrap_or_default(), arguments, Type::Real))
    }
}
