//! Whether a formula can only rise, or only fall, as time goes on. A condition that can only rise has held by a time
//! exactly if it holds at that time, which is why a system without repair needs no chain of its own.

use rustc_hash::FxHashMap;
use sant_net::{Binary, Comparison, Fold, Type, Unary};
use sant_structure::formulas::Range;

use crate::{Formula, FormulaId, Formulas, Variable, VariableId};

/// The ways in which a value may move. A condition rises when it becomes true.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Trend {
    pub may_rise: bool,
    pub may_fall: bool,
}

impl Trend {
    pub const ANY: Trend = Trend { may_rise: true, may_fall: true };

    fn reversed(self) -> Trend {
        Trend { may_rise: self.may_fall, may_fall: self.may_rise }
    }

    fn or(self, other: Trend) -> Trend {
        Trend { may_rise: self.may_rise || other.may_rise, may_fall: self.may_fall || other.may_fall }
    }

    /// The trend of this value times a factor within `factor`, as far as this value moves it.
    fn times(self, factor: Range) -> Trend {
        if factor.low >= 0.0 {
            self
        } else if factor.high <= 0.0 {
            self.reversed()
        } else {
            self.or(self.reversed())
        }
    }
}

/// The trend of `root`, given that of each output of each variable. It errs towards [`Trend::ANY`].
pub fn trend(
    formulas: &Formulas,
    root: FormulaId,
    variables: &[Variable],
    of_output: &dyn Fn(VariableId, usize) -> Trend,
) -> Trend {
    Analysis { formulas, variables, of_output, known: FxHashMap::default() }.of(root).0
}

struct Analysis<'a> {
    formulas: &'a Formulas,
    variables: &'a [Variable],
    of_output: &'a dyn Fn(VariableId, usize) -> Trend,
    known: FxHashMap<FormulaId, (Trend, Range)>,
}

impl Analysis<'_> {
    fn of(&mut self, id: FormulaId) -> (Trend, Range) {
        if let Some(known) = self.known.get(&id) {
            return *known;
        }
        let formula = &self.formulas[id];
        let operands: Vec<(Trend, Range)> = formula.operands().into_iter().map(|operand| self.of(operand)).collect();
        let together = operands.iter().fold(Trend::default(), |trend, operand| trend.or(operand.0));
        let either_way = together.or(together.reversed());
        let (trend, range) = match formula {
            Formula::Constant(outcome) => (Trend::default(), Range::point(outcome.to_real())),
            Formula::Output(variable, output) => {
                let values = self.variables[variable.index()].outputs[*output].iter();
                let range = values.map(|value| Range::point(value.to_real()).sound(Type::Int)).reduce(Range::hull);
                ((self.of_output)(*variable, *output), range.unwrap_or(Range::ALL))
            }
            Formula::Unary(op @ (Unary::Not | Unary::Negate), _) => (together.reversed(), operands[0].1.unary(*op)),
            Formula::Unary(op @ (Unary::ToInt | Unary::ToReal | Unary::Floor | Unary::Ceil | Unary::Round), _) => {
                (together, operands[0].1.unary(*op))
            }
            Formula::Binary(op @ (Binary::Add | Binary::Subtract | Binary::Multiply), ..) => {
                binary(*op, operands[0], operands[1])
            }
            Formula::Compare(comparison, ..) => (compare(*comparison, operands[0], operands[1]), Range::BOOL),
            Formula::If(..) => {
                let [condition, then, otherwise] = [operands[0], operands[1], operands[2]];
                let gain = then.1.binary(Binary::Subtract, Type::Real, otherwise.1);
                (condition.0.times(gain).or(then.0).or(otherwise.0), then.1.hull(otherwise.1))
            }
            Formula::Fold(fold @ (Fold::Sum | Fold::Product), _) => {
                let op = if *fold == Fold::Sum { Binary::Add } else { Binary::Multiply };
                operands[1..].iter().fold(operands[0], |so_far, term| binary(op, so_far, *term))
            }
            Formula::Fold(..) => (together, operands.iter().fold(operands[0].1, |range, term| range.hull(term.1))),
            Formula::Connected(_) => (together, Range::BOOL),
            Formula::Unary(..) | Formula::Binary(..) => (either_way, Range::ALL),
        };
        let known = (trend, range.sound(Type::Int));
        self.known.insert(id, known);
        known
    }
}

fn binary(op: Binary, left: (Trend, Range), right: (Trend, Range)) -> (Trend, Range) {
    let trend = match op {
        Binary::Add => left.0.or(right.0),
        Binary::Subtract => left.0.or(right.0.reversed()),
        _ => left.0.times(right.1).or(right.0.times(left.1)),
    };
    (trend, left.1.binary(op, Type::Real, right.1))
}

fn compare(comparison: Comparison, left: (Trend, Range), right: (Trend, Range)) -> Trend {
    let (excess, range) = binary(Binary::Subtract, left, right);
    match comparison {
        Comparison::Greater | Comparison::GreaterOrEqual => excess,
        Comparison::Less | Comparison::LessOrEqual => excess.reversed(),
        // An equality at one end of the range, such as `count(up) == 0`, is an inequality.
        Comparison::Equal => excess.reversed().times(range),
        Comparison::NotEqual => excess.times(range),
    }
}
