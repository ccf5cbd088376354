//! Moves a vector on by an exponentially distributed time, which takes one linear system however stiff the chain is.
//!
//! The system is that of a chain with an extra state 0, to which every state leads at the rate of that time.

use std::cell::OnceCell;

use crate::gth::{Factors, LazyOrder, Order, Plan};
use crate::long_run::ratios_to_first;
use crate::stationary::{COSTLIEST_ELIMINATION, Interrupted, Scope, repeat, stationary};
use crate::subchain::Rows;
use crate::vector::{add_scaled, scale, total};
use crate::{Chain, Distribution, Failure, Method, Options};

/// The chain that is interrupted at `rate`, and whose state 0 leads to each other state at the rate in `source`.
pub(crate) fn interrupted(chain: &Chain, rate: f64, source: &[f64]) -> Result<Chain, Failure> {
    let mut rows = Rows::new(chain.rates().to_vec());
    (1..).zip(source).for_each(|(state, weight)| rows.push_rate(state, *weight));
    rows.end_row();
    let interruption = rows.add_rate(rate);
    for state in 0..chain.states() {
        rows.push(0, interruption);
        rows.push_row(chain, state, |target| target + 1);
        rows.end_row();
    }
    rows.finish()
}

/// The elimination, once one is chosen. It serves every rate of interruption.
#[derive(Default)]
pub(super) struct Elimination(OnceCell<Plan>);

impl Elimination {
    pub(super) fn new(chain: &Chain, order: Option<&Order>) -> Result<Elimination, Failure> {
        let elimination = Elimination::default();
        order.iter().try_for_each(|order| elimination.choose(chain, order).map(|_| ()))?;
        Ok(elimination)
    }

    fn choose(&self, chain: &Chain, order: &Order) -> Result<&Plan, Failure> {
        let interrupted = interrupted(chain, 1.0, &[])?;
        Ok(self.0.get_or_init(|| Plan::new(&interrupted, &order.behind_new_state())))
    }
}

pub(super) struct Resolvent<'a> {
    chain: &'a Chain,
    pub rate: f64,
    elimination: &'a Elimination,
    solver: LinearSolver<'a>,
}

enum LinearSolver<'a> {
    Direct {
        factors: Factors<'a, f64>,
        rounding: f64,
    },
    Untried,
    /// The iteration that proved itself on the first system is trusted on the others, which differ only in the source.
    Iterative(IterativeSolver<'a>),
}

/// The iteration that solved the first system, and passed the test by a disturbance there.
struct IterativeSolver<'a> {
    method: Method,
    sweeps: usize,
    /// No later system is taken to be more precise than this one, which was checked.
    error: f64,
    /// Its solution, which is a good guess at the others.
    first: Vec<f64>,
    gauss_seidel: Option<Interrupted<'a>>,
}

impl<'a> IterativeSolver<'a> {
    fn new(chain: &'a Chain, rate: f64, source: &[f64], options: &Options) -> Result<Self, Failure> {
        let solution = solve_first(&interrupted(chain, rate, source)?, options)?;
        let (method, sweeps, first) = (solution.method, solution.sweeps, ratios_to_first(solution));
        let gauss_seidel = (method == Method::GaussSeidel).then(|| Interrupted::new(chain, rate));
        Ok(IterativeSolver { method, sweeps, error: first.relative_error, first: first.values, gauss_seidel })
    }

    /// The solution for another source, and its relative error.
    fn solve(&self, chain: &Chain, rate: f64, source: Vec<f64>, options: &Options) -> Result<(Vec<f64>, f64), Failure> {
        if let Some(gauss_seidel) = &self.gauss_seidel {
            return gauss_seidel.solve(source, &self.first, options);
        }
        let solution = ratios_to_first(repeat(&interrupted(chain, rate, &source)?, self.method, options)?);
        Ok((solution.values, solution.relative_error))
    }
}

/// Beyond this many sweeps, multilevel aggregation may be the faster way through the systems to come.
const MANY_SWEEPS: usize = 1000;

/// Solves the first system, and finds the iteration for the others.
fn solve_first(renewed: &Chain, options: &Options) -> Result<Distribution, Failure> {
    let first = stationary(renewed, Scope::All, options)?;
    if first.method != Method::GaussSeidel || first.sweeps < MANY_SWEEPS {
        return Ok(first);
    }
    let second = stationary(renewed, Scope::All, &Options { method: Some(Method::Multilevel), ..options.clone() });
    let is_better = |second: &Distribution| {
        second.sweeps < first.sweeps && second.relative_error <= first.relative_error.max(options.precision)
    };
    Ok(second.ok().filter(is_better).unwrap_or(first))
}

impl<'a> LinearSolver<'a> {
    fn direct(chain: &Chain, rate: f64, plan: &'a Plan, options: &Options) -> Result<Self, Failure> {
        let interrupted = interrupted(chain, rate, &[])?;
        let factors = Factors::new(&interrupted, plan, |position| interrupted.rate_at(position), options)?;
        Ok(LinearSolver::Direct { factors, rounding: plan.rounding(chain) / 8.0 })
    }
}

impl<'a> Resolvent<'a> {
    pub(super) fn new(
        chain: &'a Chain,
        rate: f64,
        elimination: &'a Elimination,
        options: &Options,
    ) -> Result<Self, Failure> {
        let solver = match elimination.0.get() {
            Some(plan) => LinearSolver::direct(chain, rate, plan, options)?,
            None => LinearSolver::Untried,
        };
        Ok(Resolvent { chain, rate, elimination, solver })
    }

    /// Turns to elimination after all, if the first system showed that to be faster.
    pub(super) fn reconsider(&mut self, options: &Options) -> Result<(), Failure> {
        let LinearSolver::Iterative(iterative) = &self.solver else { return Ok(()) };
        // Some fifteen pairs of systems follow, at half the sweeps, and a sweep takes eight multiplications for each
        // transition.
        let iterating = 60.0 * (iterative.sweeps * (self.chain.transitions() + 2 * self.chain.states())) as f64;
        let work = if iterative.method <= Method::SparseGth { COSTLIEST_ELIMINATION } else { iterating / 2.0 };
        if let Some(order) = LazyOrder::new(self.chain).within(work, options) {
            self.solver =
                LinearSolver::direct(self.chain, self.rate, self.elimination.choose(self.chain, order)?, options)?;
        }
        Ok(())
    }

    /// The image of `vector`, and its error relative to the image of the vector's magnitude.
    pub(super) fn apply(&mut self, vector: &[f64], options: &Options) -> Result<(Vec<f64>, f64), Failure> {
        options.proceed()?;
        let (chain, rate) = (self.chain, self.rate);
        // The iterations take positive vectors, so each sign goes by itself.
        let by_signs = |iterative: &IterativeSolver| {
            let of_sign = |sign: f64| {
                let Some((source, mass)) = source(vector, sign, rate) else { return Ok(None) };
                iterative.solve(chain, rate, source, options).map(|(part, error)| Some((part, sign * mass, error)))
            };
            let (positive, negative) = rayon::join(|| of_sign(1.0), || of_sign(-1.0));
            let (mut image, mut error) = (vec![0.0; vector.len()], iterative.error);
            for (part, mass, own_error) in [positive?, negative?].into_iter().flatten() {
                add_scaled(&mut image, mass, &part);
                error = error.max(own_error);
            }
            Ok((image, error))
        };
        match &self.solver {
            LinearSolver::Direct { factors, rounding } => {
                let source: Vec<f64> = [0.0].into_iter().chain(vector.iter().map(|entry| entry * rate)).collect();
                Ok((factors.sojourns(&source).split_off(1), *rounding))
            }
            LinearSolver::Iterative(iterative) => by_signs(iterative),
            // The first vector is a distribution.
            LinearSolver::Untried => {
                let Some((source, mass)) = source(vector, 1.0, rate) else { return Ok((vector.to_vec(), 0.0)) };
                let iterative = IterativeSolver::new(chain, rate, &source, options)?;
                let first = (iterative.first.iter().map(|entry| mass * entry).collect(), iterative.error);
                self.solver = LinearSolver::Iterative(iterative);
                Ok(first)
            }
        }
    }
}

/// The entries of `vector` that have the given `sign`, scaled to sum to `rate`; and their sum, unless that is 0.
fn source(vector: &[f64], sign: f64, rate: f64) -> Option<(Vec<f64>, f64)> {
    let mut source: Vec<f64> = vector.iter().map(|entry| (sign * entry).max(0.0)).collect();
    let mass = Some(total(source.iter().copied())).filter(|mass| *mass > 0.0)?;
    scale(&mut source, rate / mass);
    // A trace of flow into every state keeps the chain irreducible.
    source.iter_mut().for_each(|entry| *entry = entry.max(1e-230 * rate));
    Some((source, mass))
}
