//! Direct solution by the elimination of Grassmann, Taksar and Heyman, dense or sparse.
//!
//! It only adds, multiplies and divides positive numbers, so each entry of the result has a small relative error,
//! however stiff the chain is.

mod dual;
mod factors;
mod front;
mod lazy_order;
mod number;
mod plan;

pub(crate) use dual::Dual;
pub(crate) use factors::Factors;
pub(crate) use lazy_order::LazyOrder;
pub(crate) use number::{Number, Wide};
pub(crate) use plan::{Order, Plan};

use crate::classes::level_ends;
use crate::vector::{normalize, total};
use crate::{Chain, Distribution, Failure, Method, Options};

/// Underflow misplaces less than this of the probability of any one jump.
const UNDERFLOW: f64 = 1e-290;

impl Order {
    pub(crate) fn method(&self) -> Method {
        if self.is_dense() { Method::Gth } else { Method::SparseGth }
    }

    /// The bytes that elimination takes in numbers of type `T`.
    pub(crate) fn bytes<T>(&self, chain: &Chain) -> f64 {
        self.numbers * size_of::<T>() as f64 + 12.0 * chain.transitions() as f64 + 100.0 * chain.states() as f64
    }
}

impl Plan {
    /// The relative error of an entry of a solution. Rounding grows with the length of the paths that lead to it.
    pub(crate) fn rounding(&self, chain: &Chain) -> f64 {
        let longest = level_ends(chain).len() + self.widest_front();
        f64::EPSILON * (16 + 2 * longest) as f64
    }
}

/// The stationary distribution of an irreducible chain.
pub(crate) fn stationary(chain: &Chain, order: &Order, options: &Options) -> Result<Distribution, Failure> {
    options.reserve(order.bytes::<f64>(chain))?;
    let plan = Plan::new(chain, order);
    let (values, absolute_error) = match in_plain_numbers(chain, &plan, options)? {
        // A cheap chain gets the wide range as soon as any of its states would gain by it.
        Some((values, error)) if order.work > 1e7 || values.iter().all(|value| error < 1e-20 * value) => {
            (values, error)
        }
        _ => {
            options.reserve(order.bytes::<Wide>(chain))?;
            let vector =
                Factors::new(chain, &plan, |position| Wide::of(chain.rate_at(position)), options)?.stationary();
            let sum = Wide::sum(&vector);
            (vector.iter().map(|entry| (*entry / sum).to_f64()).collect(), f64::MIN_POSITIVE)
        }
    };
    Ok(Distribution::new(values, plan.rounding(chain), absolute_error, order.method()))
}

/// The distribution and the absolute error that underflow may have caused, if that is negligible.
///
/// Flow that is misplaced counts for as long as it takes to get back to state 0, which is computed too.
fn in_plain_numbers(chain: &Chain, plan: &Plan, options: &Options) -> Result<Option<(Vec<f64>, f64)>, Failure> {
    let factors = Factors::new(chain, plan, |position| chain.rate_at(position), options)?;
    let mut values = factors.stationary();
    let sum = normalize(&mut values);
    let return_times = total(factors.sojourns(&vec![1.0; chain.states()]));
    let fastest = chain.rates().iter().fold(1.0, |fastest, rate| rate.max(fastest));
    let error = UNDERFLOW * (return_times * fastest).max(1.0);
    Ok((sum.is_finite() && return_times.is_finite() && error < 1e-200).then_some((values, error)))
}

/// Sets `vector` to the stationary distribution of a small dense matrix of rates.
pub(crate) fn small_stationary(rates: &[f64], vector: &mut [f64]) {
    fn solve<T: Number>(rates: &[f64], size: usize) -> Vec<T> {
        let mut matrix: Vec<T> = rates.iter().map(|rate| T::of(*rate)).collect();
        front::eliminate(&mut matrix, size, size - 1, || false);
        let mut vector = vec![T::of(1.0); size];
        for state in (0..size - 1).rev() {
            let inflow = (state + 1..size).fold(T::ZERO, |sum, from| sum + vector[from] * matrix[from * size + state]);
            vector[state] = inflow / matrix[state * size + state];
        }
        let sum = T::sum(&vector);
        vector.iter().map(|entry| *entry / sum).collect()
    }
    vector.copy_from_slice(&solve::<f64>(rates, vector.len()));
    if !vector.iter().all(|entry| *entry > 1e-100) {
        solve::<Wide>(rates, vector.len()).iter().zip(vector).for_each(|(wide, entry)| *entry = wide.to_f64());
    }
}
