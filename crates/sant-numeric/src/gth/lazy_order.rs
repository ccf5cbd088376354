//! Finds out whether elimination is affordable, without spending more on the question than it is worth.

use super::Order;
use crate::classes::level_ends;
use crate::{Chain, Options};

/// The multiplications that take as long as ordering does for each transition.
const ORDERING: f64 = 3000.0;

/// The order of elimination, found at most once and only when it may be of use.
pub(crate) struct LazyOrder<'a> {
    chain: &'a Chain,
    order: Option<Order>,
    /// The number of breadth-first levels.
    pub levels: usize,
    /// About the least work that elimination can take, unless the chain is like a tree.
    least_work: f64,
}

impl<'a> LazyOrder<'a> {
    pub(crate) fn new(chain: &'a Chain) -> Self {
        let ends = level_ends(chain);
        // A level separates the chain, and the best separator is seldom much smaller. A long chain needs many.
        let cubes = || ends.windows(2).map(|ends| ((ends[1] - ends[0]) as f64).powi(3));
        let least_work = (20.0 * cubes().fold(1.0, f64::max)).max(cubes().sum::<f64>() / 8.0);
        LazyOrder { chain, order: None, levels: ends.len(), least_work }
    }

    /// The order, if elimination takes at most `work` multiplications and fits in memory.
    pub(crate) fn within(&mut self, work: f64, options: &Options) -> Option<&Order> {
        let is_cheap = 10.0 * ORDERING * self.chain.transitions() as f64 <= work;
        let is_promising = is_cheap || self.least_work <= work;
        if self.order.is_none() && is_promising && options.fits(Order::bytes_to_find(self.chain)) {
            self.order = Some(Order::sparse(self.chain));
        }
        self.order.as_ref().filter(|order| order.work <= work && options.fits(order.bytes::<f64>(self.chain)))
    }
}
