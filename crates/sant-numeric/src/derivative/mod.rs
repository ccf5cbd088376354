//! Derivatives of long-run rewards, from the chain's own derivative equations: π' Q = -π Q'.

mod piece;
mod tangent;

use self::piece::Piece;
use self::tangent::{Tangent, likeliest, normalize};
use crate::classes::{Classes, classify};
use crate::long_run::positions;
use crate::subchain::{closed_class, renewed};
use crate::vector::{ROUNDING, total};
use crate::{Chain, Estimate, Failure, Method, Move, Options, StateId};

/// How a chain changes with one parameter.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Slopes {
    /// The derivative of the rate of each transition of the chain that changes. Repeats add up.
    pub rates: Vec<Move>,
    /// The derivative of each initial probability that changes.
    pub initial: Vec<(StateId, f64)>,
}

/// A chain taken apart into its closed classes and, if they are several, the way into them.
struct Parts<'a> {
    chain: &'a Chain,
    initial: &'a [(StateId, f64)],
    classes: Classes,
    /// The class of each state, if it is in a closed one, and its place there.
    class_of: Vec<Option<u32>>,
    position: Vec<u32>,
    closed: Vec<Piece>,
    /// The transient states renewed through a state 0, and the number of each state there.
    passage: Option<(Piece, Vec<u32>)>,
}

impl<'a> Parts<'a> {
    fn new(chain: &'a Chain, initial: &'a [(StateId, f64)], options: &Options) -> Result<Self, Failure> {
        let classes = classify(chain, initial);
        let (position, mut class_of) = (positions(chain, &classes), vec![None; chain.states()]);
        let mut closed = Vec::new();
        for (class, states) in (0..).zip(&classes.closed) {
            states.iter().for_each(|state| class_of[*state as usize] = Some(class));
            let is_whole = states.len() == chain.states();
            closed.push(Piece::new(
                if is_whole { chain.clone() } else { closed_class(chain, states, &position)? },
                options,
            )?);
        }
        let mut passage = None;
        if closed.len() > 1 {
            let (renewed, selection) = renewed(chain, &classes.transient, initial)?;
            passage = Some((Piece::new(renewed, options)?, selection.numbers));
        }
        Ok(Parts { chain, initial, classes, class_of, position, closed, passage })
    }

    fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.closed.iter().chain(self.passage.iter().map(|passage| &passage.0))
    }

    /// The probability of ending in each closed class.
    fn weights(&self, slopes: &Slopes, options: &Options) -> Result<Vec<Tangent>, Failure> {
        let Some((piece, numbers)) = &self.passage else { return Ok(vec![Tangent::exact(1.0, 0.0)]) };
        // State 0 of the piece stands for the start, as the source of a move.
        let from_start = |&(to, weight): &(StateId, f64)| (0, to, weight);
        let inner = slopes.rates.iter().map(|step| (numbers[step.from.index()], step.to, step.weight));
        let changes: Vec<_> = inner.filter(|step| step.0 != 0).chain(slopes.initial.iter().map(from_start)).collect();
        let renumber = |&(from, to, weight): &(u32, StateId, f64)| Move {
            from: StateId(from),
            to: StateId(numbers[to.index()]),
            weight,
        };
        let times = piece.tangents(&changes.iter().map(renumber).collect::<Vec<_>>(), options)?;
        let row = |(from, state): (u32, &u32)| self.chain.row(StateId(*state)).map(move |(to, rate)| (from, to, rate));
        let rates = (1..).zip(&self.classes.transient).flat_map(row).chain(self.initial.iter().map(from_start));
        let flows = rates.map(|(from, to, rate)| (from, to, Tangent::exact(rate, 0.0)));
        let mut weights = vec![Tangent::default(); self.closed.len()];
        for (from, to, rate) in flows.chain(changes.iter().map(|step| (step.0, step.1, Tangent::exact(0.0, step.2)))) {
            if let Some(class) = self.class_of[to.index()] {
                weights[class as usize] =
                    weights[class as usize].plus(times[from as usize].times(rate, piece.precision()));
            }
        }
        normalize(&mut weights, piece.precision());
        Ok(weights)
    }

    /// The long-run probability of each state.
    fn limit(&self, slopes: &Slopes, options: &Options) -> Result<Vec<Tangent>, Failure> {
        let mut moves = vec![Vec::new(); self.closed.len()];
        let place = |state: StateId| StateId(self.position[state.index()]);
        for step in
            slopes.rates.iter().filter(|step| self.class_of[step.from.index()] == self.class_of[step.to.index()])
        {
            if let Some(class) = self.class_of[step.from.index()] {
                moves[class as usize].push(Move { from: place(step.from), to: place(step.to), weight: step.weight });
            }
        }
        let precision = self.pieces().map(Piece::precision).fold(0.0, f64::max);
        let mut limit = vec![Tangent::default(); self.chain.states()];
        for (class, weight) in self.weights(slopes, options)?.into_iter().enumerate() {
            for (state, within) in
                self.classes.closed[class].iter().zip(self.closed[class].tangents(&moves[class], options)?)
            {
                limit[*state as usize] = weight.times(within, 2.0 * precision);
            }
        }
        Ok(limit)
    }
}

pub(crate) fn steady(
    chain: &Chain,
    initial: &[(StateId, f64)],
    rewards: &[&[f64]],
    parameters: &[Slopes],
    options: &Options,
) -> Result<Vec<Vec<Estimate>>, Failure> {
    // The two signs of a derivative cancel in part.
    let options = &options.with_precision((options.precision / 1000.0).max(1e-13));
    let parts = Parts::new(chain, initial, options)?;
    let method = parts.pieces().map(Piece::method).max().unwrap_or(Method::Structure);
    let of_parameter = |slopes: &Slopes| {
        let limit = parts.limit(slopes, options)?;
        let top = likeliest(limit.iter().map(|tangent| tangent.value));
        // The derivatives sum to 0, so a constant may be taken off. An availability then counts as its complement.
        let of_reward = |reward: &&[f64]| {
            let terms = || {
                limit
                    .iter()
                    .zip(*reward)
                    .map(|(tangent, rate)| (tangent, rate - reward[top]))
                    .filter(|term| term.1 != 0.0)
            };
            let error =
                total(terms().map(|(tangent, rate)| (tangent.error + ROUNDING * tangent.slope.abs()) * rate.abs()));
            Estimate::new(total(terms().map(|(tangent, rate)| tangent.slope * rate)), error, method)
        };
        Ok(rewards.iter().map(of_reward).collect())
    };
    parameters.iter().map(of_parameter).collect()
}
