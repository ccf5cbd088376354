//! How a marking is laid out while gates run on it.

use sant_net::{Type, Value};

/// The content of one place: an int, a bool as 0 or 1, or the bits of a real. A marking is a slice of cells, one for
/// each place in order; cells after those are left alone.
pub type Cell = i64;

#[inline]
pub fn to_cell(value: Value) -> Cell {
    match value {
        Value::Int(n) => n,
        Value::Real(x) => real_cell(x),
        Value::Bool(b) => b.into(),
    }
}

#[inline]
pub fn from_cell(cell: Cell, ty: Type) -> Value {
    match ty {
        Type::Int => Value::Int(cell),
        Type::Real => Value::Real(real(cell)),
        Type::Bool => Value::Bool(cell != 0),
    }
}

#[inline]
pub fn real(cell: Cell) -> f64 {
    f64::from_bits(cell as u64)
}

#[inline]
pub fn real_cell(x: f64) -> Cell {
    x.to_bits() as Cell
}

/// What a place holds once it is given `value`. Minus zero becomes zero, so that equal markings have equal cells.
pub fn stored(value: Value) -> Cell {
    match value {
        Value::Real(x) => real_cell(x + 0.0),
        other => to_cell(other),
    }
}
