//! Which method answers a question about a finite time. It decides from the size of the problem alone, and solves nothing.
//!
//! A cost is a number of visits to one transition, which take about a nanosecond each.

use super::squaring::Doubling;
use super::stationarity::DECAY_ROUNDING;
use super::uniformized::{MAX_STEPS, STEP_ROUNDING, uniformization_rate};
use super::{chebyshev, krylov};
use crate::{Chain, Method, Options};

/// Below this cost, a tenth of a second, looking for a cheaper way costs about as much as it could save.
const CHEAP: f64 = 1e8;

/// The most that is spent, some minutes, on a second method after the first has missed the precision.
pub(crate) const SECOND_ATTEMPT: f64 = 3e11;

/// The multiplications of dense matrices that take as long as one visit.
pub(crate) const DENSE_SPEED: f64 = 8.0;

/// The linear systems that one Krylov basis typically takes.
const SYSTEMS_PER_BASIS: f64 = 25.0;

/// The sweeps that one such system typically takes, if it is iterated: one run for each sign, to the last digits.
const SWEEPS_PER_SYSTEM: f64 = 360.0;

/// The cost of the small dense matrices of one basis, and of reading one more time from it.
const DENSE_COST_PER_BASIS: f64 = 5e6;
const DENSE_COST_PER_TIME: f64 = 1e5;

/// Krylov's method must promise to be this many times cheaper, as its cost is less certain and its error no bound.
const KRYLOV_ADVANTAGE: f64 = 2.0;

/// The part of the cost of a solution that may go into a search for a lumping, which may find none.
const LUMPING_SHARE: f64 = 1.0 / 32.0;

/// Some dozens of rounds of refinement on a chain with so cheap a product take a few milliseconds.
const SMALL_PRODUCT: f64 = 1e5;

/// Finding and building the diagonals costs about as much as half so many steps without them.
const BANDS_LEAST_STEPS: f64 = 200.0;

/// The Chebyshev series is expected to take this many products for each root of the steps, in all its segments.
const PRODUCTS_PER_ROOT: f64 = 25.0;

/// The part of the precision that its rounding may take, for a reward whose mean is its largest value.
const CHEBYSHEV_ROUNDING_SHARE: f64 = 1.0 / 8.0;

/// What the costs depend on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Size {
    pub states: usize,
    pub transitions: usize,
    /// The uniformization rate times the latest time.
    pub steps: f64,
    /// The number of distinct times that are asked for.
    pub times: usize,
    /// The number of diagonals, if the matrix is stored by them.
    pub diagonals: Option<usize>,
}

impl Size {
    pub(crate) fn of(chain: &Chain, horizon: f64, times: usize) -> Size {
        let steps = uniformization_rate(&chain.exit_rates()) * horizon;
        Size { states: chain.states(), transitions: chain.transitions(), steps, times, diagonals: None }
    }

    /// The cost of one product of the matrix with a vector.
    pub(crate) fn product(self) -> f64 {
        (self.transitions + 2 * self.states + 50) as f64
    }

    /// The cost of one step of the uniformized chain.
    pub(crate) fn step(self) -> f64 {
        self.diagonals.map_or(self.product(), |diagonals| (diagonals + self.states / 2 + 50) as f64)
    }

    /// The cost of the linear systems of one Krylov basis, if they are iterated.
    pub(crate) fn iterated_systems(self) -> f64 {
        SYSTEMS_PER_BASIS * (SWEEPS_PER_SYSTEM * self.product() + 1e6)
    }

    /// The same by an elimination of `work` multiplications, whose factors hold `numbers` numbers.
    pub(crate) fn eliminated_systems(self, work: f64, numbers: f64) -> f64 {
        work / DENSE_SPEED + SYSTEMS_PER_BASIS * (numbers + SYSTEMS_PER_BASIS * self.product())
    }
}

/// The costs of the two methods that never subtract, and so keep the relative precision of every state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Costs {
    pub size: Size,
    pub uniformization: f64,
    /// Infinite if the dense matrices do not fit in memory.
    pub squaring: f64,
    /// Whether uniformization takes so many steps that its rounding alone would miss the precision.
    pub has_too_many_steps: bool,
}

impl Costs {
    pub(crate) fn new(size: Size, options: &Options) -> Costs {
        let steps_with_tail = size.steps + 8.0 * size.steps.sqrt() + 30.0;
        let fits = options.fits(Doubling::bytes(size.states, 6));
        Costs {
            size,
            uniformization: steps_with_tail * (size.step() + 20.0 * size.times as f64),
            squaring: if fits { Doubling::work(size) / DENSE_SPEED } else { f64::INFINITY },
            has_too_many_steps: size.steps * STEP_ROUNDING > options.precision.max(1e-12) / 2.0,
        }
    }

    /// The better of the two, unless the options name one, and its cost.
    pub(crate) fn positive_method(&self, options: &Options) -> (Method, f64) {
        let takes_squaring = match options.transient_method() {
            Some(Method::Squaring) => true,
            Some(Method::Uniformization) => false,
            _ => self.squaring < self.uniformization || (self.has_too_many_steps && self.squaring < SECOND_ATTEMPT),
        };
        if takes_squaring { (Method::Squaring, self.squaring) } else { (Method::Uniformization, self.uniformization) }
    }

    /// Whether the better of the two is bound to miss the precision.
    pub(crate) fn positive_method_is_imprecise(&self, options: &Options) -> bool {
        self.has_too_many_steps && self.positive_method(options).0 == Method::Uniformization
    }

    /// Whether it is worth trying the likeliest states alone first.
    pub(crate) fn tries_projection(&self) -> bool {
        self.uniformization.min(self.squaring) > CHEAP
    }

    /// Whether the chain is so small that a search for its lumping costs less than a projection that fails.
    pub(crate) fn lumps_before_projection(&self) -> bool {
        self.size.product() <= SMALL_PRODUCT
    }

    /// Whether there are enough steps to pay for storing the matrix by diagonals.
    pub(crate) fn tries_bands(&self, options: &Options) -> bool {
        let may_step = options.transient_method() != Some(Method::Squaring) && self.squaring > CHEAP;
        may_step && self.uniformization > CHEAP && self.size.steps > BANDS_LEAST_STEPS
    }

    /// What a search for a lumping may cost.
    pub(crate) fn lumping_budget(&self, options: &Options) -> f64 {
        let (_, cost) = self.positive_method(options);
        if !options.lumps || cost <= CHEAP {
            return 0.0;
        }
        (LUMPING_SHARE * cost.min(self.size.iterated_systems())).max(CHEAP / 4.0)
    }

    /// The cost above which Krylov's method is not taken. It is 0 if the method is not even considered.
    pub(crate) fn krylov_limit(&self, options: &Options) -> f64 {
        let (_, cost) = self.positive_method(options);
        match options.transient_method() {
            Some(Method::Krylov) => f64::INFINITY,
            Some(_) => 0.0,
            None if self.positive_method_is_imprecise(options) => f64::INFINITY,
            None if cost <= CHEAP => 0.0,
            None => cost / KRYLOV_ADVANTAGE,
        }
    }

    /// The steps of uniformization before the first Krylov basis: about as many as would cost one basis more.
    pub(crate) fn steps_before_krylov(&self, systems: f64, options: &Options) -> f64 {
        let within_precision = options.precision.max(1e-11) / 32.0 / STEP_ROUNDING;
        ((systems + DENSE_COST_PER_BASIS) / self.size.step()).min(within_precision)
    }

    /// The cost of Krylov's method, if the linear systems of one basis cost `systems`.
    pub(crate) fn krylov(&self, systems: f64, options: &Options) -> f64 {
        let bases = krylov::window_count(self.size.steps, self.steps_before_krylov(systems, options));
        (bases as f64 + 0.5) * (systems + DENSE_COST_PER_BASIS) + DENSE_COST_PER_TIME * self.size.times as f64
    }

    /// The steps for which uniformization is tried before Krylov's method with iterated `systems`. Most chains become
    /// stationary or quasi-stationary long before that would end, which can be shown if the steps are not too many.
    pub(crate) fn steps_to_settle(&self, systems: f64, options: &Options) -> Option<u64> {
        let can_show_it = self.size.steps * DECAY_ROUNDING <= options.precision / 2.0;
        let steps = self.krylov(systems, options) / self.size.step();
        (can_show_it && options.transient_method().is_none()).then_some(steps as u64)
    }

    /// Whether the Chebyshev series is tried before the method for the means, of which one is known to be at most
    /// `least_share` of its largest reward.
    pub(crate) fn tries_chebyshev(&self, least_share: f64, options: &Options) -> bool {
        let cost = PRODUCTS_PER_ROOT * self.size.steps.sqrt() * (self.size.step() + 4.0 * self.size.times as f64);
        let is_precise = self.size.steps * chebyshev::ROUNDING_PER_STEP
            <= CHEBYSHEV_ROUNDING_SHARE.min(least_share) * options.precision;
        let is_cheapest = cost < (self.uniformization / 2.0).min(self.without_steps(options));
        let applies = options.transient_method().is_none() && self.size.steps < MAX_STEPS;
        applies && is_precise && is_cheapest && (self.uniformization > CHEAP || self.size.diagonals.is_some())
    }

    /// What a method costs whose work hardly grows with the time, as it is weighed against one that steps.
    pub(crate) fn without_steps(&self, options: &Options) -> f64 {
        self.squaring.min(KRYLOV_ADVANTAGE * self.krylov(self.size.iterated_systems(), options))
    }

    /// The method for the means of rewards.
    pub(crate) fn method_for_means(&self, systems: f64, options: &Options) -> Method {
        if self.krylov(systems, options) <= self.krylov_limit(options) {
            Method::Krylov
        } else {
            self.positive_method(options).0
        }
    }

    /// The method for a whole distribution. Krylov's comes last, as its error is not relative to each state.
    pub(crate) fn method_for_distribution(&self, options: &Options) -> Method {
        let (method, cost) = self.positive_method(options);
        let limit = self.krylov(self.size.iterated_systems(), options).max(SECOND_ATTEMPT / 10.0);
        match options.transient_method() {
            Some(forced) => forced,
            None if cost > limit || self.positive_method_is_imprecise(options) => Method::Krylov,
            None => method,
        }
    }
}

/// How a chain with constant rates is taken from one scheduled instant to the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PhaseMethod {
    Uniformization,
    Squaring,
    Extrapolation,
}

impl std::fmt::Display for PhaseMethod {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            PhaseMethod::Uniformization => Method::Uniformization.fmt(f),
            PhaseMethod::Squaring => Method::Squaring.fmt(f),
            PhaseMethod::Extrapolation => Method::Extrapolation.fmt(f),
        }
    }
}

/// The steps of uniformization over all `phases`, each with its Poisson tail.
fn steps_in_phases(size: Size, phases: f64) -> f64 {
    size.steps + phases * (12.0 * (size.steps / phases).sqrt() + 24.0)
}

/// The method for `phases` phases that together have `size`.
pub(crate) fn method_for_phases(size: Size, phases: f64, options: &Options) -> PhaseMethod {
    let (steps, states) = (steps_in_phases(size, phases), size.states as f64);
    let uniformization = steps * size.product();
    let is_precise = steps * STEP_ROUNDING <= options.precision.max(1e-12) / 2.0 && size.steps / phases < MAX_STEPS;
    let levels = (size.steps / phases).max(1024.0 * states).log2() + 2.0;
    let per_vector = levels * (2.0 * states * states / DENSE_SPEED + 300.0) + 75.0 * size.product();
    let squaring = levels * states.powi(3) / DENSE_SPEED + (phases + size.times as f64) * per_vector;
    let squaring_fits = options.fits(Doubling::bytes(size.states, 4 + levels as usize));
    match options.transient_method() {
        Some(Method::Uniformization) => PhaseMethod::Uniformization,
        Some(Method::Squaring) => PhaseMethod::Squaring,
        _ if is_precise && uniformization <= CHEAP => PhaseMethod::Uniformization,
        _ if squaring_fits && (squaring < uniformization || (!is_precise && squaring < SECOND_ATTEMPT)) => {
            PhaseMethod::Squaring
        }
        _ if is_precise => PhaseMethod::Uniformization,
        _ => PhaseMethod::Extrapolation,
    }
}

/// For how many cycles, each of `size` and of `phases` phases, value iteration is tried before the regenerative method.
pub(crate) fn cycles_worth_iterating(size: Size, phases: usize, options: &Options) -> usize {
    /// Fewer cycles than these seldom give the precision, and more than these lose it again by rounding.
    const FEWEST: f64 = 8.0;
    const MOST: f64 = 1e5;
    let steps = steps_in_phases(size, phases as f64);
    let of_phase = Costs::new(Size { steps: size.steps / phases as f64, times: 2 * size.states, ..size }, options);
    let regenerative =
        phases as f64 * of_phase.squaring.min(size.states as f64 * steps / phases as f64 * size.product());
    let cycles = (regenerative / (steps * size.product())).min(options.precision.max(1e-12) / (steps * STEP_ROUNDING));
    if options.method.is_some() || regenerative <= CHEAP || cycles < FEWEST { 0 } else { cycles.min(MOST) as usize }
}

#[cfg(test)]
mod tests {
    use super::*;
    use Method::{Krylov, Squaring, Uniformization};

    fn costs(states: usize, steps: f64, times: usize, options: &Options) -> Costs {
        Costs::new(Size { states, transitions: 8 * states, steps, times, diagonals: None }, options)
    }

    #[test]
    fn the_method_follows_the_size_the_stiffness_and_the_number_of_times() {
        // States, steps, times, whether the chain is narrow enough for elimination, and the method.
        let table = [
            (10, 10.0, 1, true, Squaring),
            (100, 10.0, 1, true, Uniformization),
            (10, 1e12, 1, true, Squaring),
            (30, 1e12, 500, true, Squaring),
            (1000, 1e3, 1, true, Uniformization),
            (1000, 4e3, 2000, true, Uniformization),
            (1000, 1e10, 500, true, Krylov),
            (1_000_000, 1e3, 1, false, Uniformization),
            (1_000_000, 1e6, 1, false, Krylov),
            (1_000_000, 1e12, 1, false, Krylov),
        ];
        let options = Options::default();
        for (states, steps, times, is_narrow, method) in table {
            let costs = costs(states, steps, times, &options);
            let numbers = 20.0 * states as f64;
            let size = costs.size;
            let systems =
                if is_narrow { size.eliminated_systems(20.0 * numbers, numbers) } else { size.iterated_systems() };
            assert_eq!(costs.method_for_means(systems, &options), method, "{size:?}");
        }
    }

    #[test]
    fn phases_go_by_squaring_if_the_chain_is_small_and_stiff_and_by_extrapolation_if_it_is_large_and_stiff() {
        let table = [
            (30, 1e4, PhaseMethod::Uniformization),
            (30, 1e9, PhaseMethod::Squaring),
            (2000, 1e5, PhaseMethod::Uniformization),
            (100_000, 1e9, PhaseMethod::Extrapolation),
        ];
        for (states, steps, method) in table {
            let size = Size { states, transitions: 8 * states, steps, times: 1, diagonals: None };
            assert_eq!(method_for_phases(size, 40.0, &Options::default()), method, "{size:?}");
        }
    }

    #[test]
    fn the_chebyshev_series_is_for_thousands_of_steps_but_not_for_millions() {
        let options = Options::default();
        for (states, steps, is_tried) in
            [(100, 1e4, false), (100_000, 500.0, false), (100_000, 5e4, true), (100_000, 1e6, false)]
        {
            let costs = costs(states, steps, 1, &options);
            assert_eq!(costs.tries_chebyshev(1.0, &options), is_tried, "{:?}", costs.size);
        }
    }

    #[test]
    fn a_forced_method_is_never_replaced() {
        for method in [Uniformization, Squaring, Krylov] {
            let options = Options { method: Some(method), ..Options::default() };
            for (states, steps) in [(10, 1.0), (1000, 1e6), (1_000_000, 1e12)] {
                let costs = costs(states, steps, 1, &options);
                assert_eq!(costs.method_for_means(costs.size.iterated_systems(), &options), method);
                assert_eq!(costs.method_for_distribution(&options), method);
            }
        }
    }

    #[test]
    fn a_cheap_problem_is_neither_projected_nor_lumped() {
        let options = Options::default();
        let (cheap, costly) = (costs(1000, 100.0, 1, &options), costs(100_000, 1e5, 1, &options));
        assert!(!cheap.tries_projection() && cheap.lumping_budget(&options) == 0.0);
        assert!(costly.tries_projection() && costly.lumping_budget(&options) > 0.0);
    }
}
