//! The derivative of the stationary vector of an irreducible chain.

use std::ops::Neg;

use super::tangent::{Tangent, likeliest, normalize};
use crate::classes::{members, reachable};
use crate::gth::{Dual, Factors, LazyOrder, Number, Order, Plan, Wide};
use crate::long_run::sojourns;
use crate::stationary::{Scope, stationary};
use crate::vector::{ROUNDING, total};
use crate::{Chain, Distribution, Failure, Method, Move, Options, StateId};

/// The multiplications that one parameter may cost in elimination. Beyond them the equations are iterated.
const DIRECT_WORK: f64 = 3e8;

/// An irreducible chain, solved and ready to be differentiated.
pub(super) struct Piece {
    chain: Chain,
    solution: Distribution,
    plan: Option<(Plan, Method)>,
}

impl Piece {
    pub(super) fn new(chain: Chain, options: &Options) -> Result<Piece, Failure> {
        let solution = stationary(&chain, Scope::All, options)?;
        let order = match options.long_run_method() {
            _ if chain.states() == 1 => None,
            _ if solution.method == Method::Gth => Some(Order::dense(chain.states())),
            Some(Method::SparseGth) => Some(Order::sparse(&chain)),
            Some(_) => None,
            None => LazyOrder::new(&chain).within(DIRECT_WORK, options).cloned(),
        };
        order.iter().try_for_each(|order| options.reserve(order.bytes::<Dual<Wide>>(&chain)))?;
        let plan = order.map(|order| (Plan::new(&chain, &order), order.method()));
        Ok(Piece { chain, solution, plan })
    }

    pub(super) fn method(&self) -> Method {
        self.plan.as_ref().map_or(self.solution.method, |plan| plan.1)
    }

    pub(super) fn precision(&self) -> f64 {
        self.solution.relative_error + ROUNDING
    }

    /// The stationary distribution, when the rates change by `moves`.
    pub(super) fn tangents(&self, moves: &[Move], options: &Options) -> Result<Vec<Tangent>, Failure> {
        let mut slopes = vec![0.0; self.chain.transitions()];
        for step in moves {
            if let Ok(place) = self.chain.targets(step.from.index()).binary_search(&step.to.0) {
                slopes[self.chain.span(step.from.index()).start + place] += step.weight;
            }
        }
        let is_in_range = self.solution.values.iter().all(|probability| *probability > 1e-100);
        match &self.plan {
            _ if slopes.iter().all(|slope| *slope == 0.0) => {
                Ok(self.solution.values.iter().map(|value| Tangent::exact(*value, 0.0)).collect())
            }
            Some((plan, _)) if is_in_range => self.by_elimination::<f64>(plan, &slopes, options),
            Some((plan, _)) => self.by_elimination::<Wide>(plan, &slopes, options),
            None => self.by_iteration(&slopes, options),
        }
    }

    /// The error is that of the values, on the scale of the largest relative change of a rate.
    fn by_elimination<T: Number + Neg<Output = T>>(
        &self,
        plan: &Plan,
        slopes: &[f64],
        options: &Options,
    ) -> Result<Vec<Tangent>, Failure> {
        let rate =
            |position: usize| Dual { value: T::of(self.chain.rate_at(position)), slope: T::of(slopes[position]) };
        let vector = Factors::new(&self.chain, plan, rate, options)?.stationary();
        let sum = Dual::sum(&vector);
        let relative = slopes.iter().enumerate().map(|(position, slope)| (slope / self.chain.rate_at(position)).abs());
        let rounding = plan.rounding(&self.chain);
        let doubt = 4.0 * rounding * relative.fold(0.0, f64::max);
        let tangent = |entry: &Dual<T>| {
            let Dual { value, slope } = *entry / sum;
            let (value, slope) = (value.to_f64(), slope.to_f64());
            Tangent { value, slope, error: doubt * value + rounding * slope.abs() + f64::MIN_POSITIVE }
        };
        Ok(vector.iter().map(tangent).collect())
    }

    /// With the likeliest state held fixed, the flow that the change adds to the others stays among them until it
    /// gets back there. What it takes away is a second such positive system.
    fn by_iteration(&self, slopes: &[f64], options: &Options) -> Result<Vec<Tangent>, Failure> {
        let (chain, values) = (&self.chain, &self.solution.values);
        let mut sources = [vec![0.0; chain.states()], vec![0.0; chain.states()]];
        for (state, value) in values.iter().enumerate() {
            for (target, slope) in chain.targets(state).iter().zip(&slopes[chain.span(state)]) {
                sources[usize::from(*slope < 0.0)][*target as usize] += value * slope.abs();
                sources[usize::from(*slope > 0.0)][state] += value * slope.abs();
            }
        }
        let top = likeliest(values.iter().enumerate().map(|(state, value)| value * chain.exit_rate(state)));
        let mut tangents: Vec<Tangent> = values.iter().map(|value| Tangent::exact(*value, 0.0)).collect();
        for (source, sign) in sources.iter_mut().zip([1.0, -1.0]) {
            source[top] = 0.0;
            let flow = total(source.iter().copied());
            let initial = (0..).map(StateId).zip(source.iter().map(|entry| entry / flow)).filter(|entry| entry.1 > 0.0);
            let initial: Vec<_> = initial.collect();
            let mut seen = reachable(chain, &initial, |state| state == top);
            seen[top] = false;
            let times = sojourns(chain, &members(&seen, true), &initial, options)?;
            for (tangent, time) in tangents.iter_mut().zip(&times.values) {
                tangent.slope += sign * flow * time;
                tangent.error += flow * (time * (times.relative_error + self.precision()) + times.absolute_error);
            }
        }
        normalize(&mut tangents, self.precision());
        Ok(tangents)
    }
}
