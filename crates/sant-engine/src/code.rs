//! The flat code that gates, rates and rewards are compiled to: a register machine whose operands may be places.

use sant_diagnostics::{Span, id_type};
use sant_net::{Binary, Comparison, Fold, PlaceId, PlaceKind, TableId, Type, Unary};

use crate::Cell;
use crate::connectivity::Topology;

id_type!(
    /// A register. Each holds one constant, local or intermediate result; as nothing recurses, none is ever saved.
    pub(crate) Register
);
id_type!(
    /// The position of an [`Op`].
    pub(crate) Address
);
id_type!(
    /// An entry of [`Code::lists`].
    pub(crate) ListId
);
id_type!(
    /// An entry of [`Code::indices`].
    pub(crate) IndexId
);
id_type!(
    /// An entry of [`Code::topologies`].
    pub(crate) TopologyId
);

/// A register or a place, packed into 32 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Operand(u32);

impl Operand {
    const PLACE: u32 = 1 << 31;

    pub fn place(place: PlaceId) -> Self {
        Operand(place.0 | Self::PLACE)
    }

    #[inline]
    pub fn is_place(self) -> bool {
        self.0 & Self::PLACE != 0
    }

    #[inline]
    pub fn offset(self) -> usize {
        (self.0 & !Self::PLACE) as usize
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Operand(register.0)
    }
}

/// The outcomes for which a comparison of ints holds, as three bits, so that testing one takes no branch.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outcomes(u8);

impl Outcomes {
    pub fn of(comparison: Comparison) -> Self {
        Outcomes((0..3).map(|outcome| u8::from(comparison.holds(outcome, 1)) << outcome).sum())
    }

    pub fn negated(self) -> Self {
        Outcomes(!self.0 & 0b111)
    }

    #[inline]
    pub fn hold(self, a: Cell, b: Cell) -> bool {
        self.0 >> (a.cmp(&b) as i8 + 1) & 1 != 0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assignment {
    Set,
    Add,
    Subtract,
}

/// The first register of each is where its result goes.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Op {
    Copy(Register, Operand),
    Clock(Register),
    Time(Register),
    ToReal(Register, Operand),
    Unary(Register, Unary, Type, Operand),
    AddInts(Register, Operand, Operand),
    MultiplyReals(Register, Operand, Operand),
    Ints(Register, Binary, Operand, Operand),
    Reals(Register, Binary, Operand, Operand),
    CompareInts(Register, Outcomes, Operand, Operand),
    CompareReals(Register, Comparison, Operand, Operand),
    SumInts(Register, ListId),
    Fold(Register, Fold, Type, ListId),
    /// A fold of reals in ascending order.
    SortedFold(Register, Fold, ListId),
    /// The list holds whether each node is up, and then each link.
    Connected(Register, TopologyId, ListId),
    /// The position of an index in a table.
    Find(Register, IndexId, Operand),
    /// The operand at a position of a list.
    Fetch(Register, ListId, Register),
    Store(PlaceId, PlaceKind, Assignment, Operand),
    /// Stores to the place at a position of a list.
    StoreAt(ListId, Register, Assignment, Operand),
    /// Fails if the amount of an arc is negative.
    CheckAmount(Type, Operand),
    /// Counts one pass through a loop.
    Step,
    Jump(Address),
    JumpIf(Address, Outcomes, Operand, Operand),
    /// Skips as many of the jumps that follow as the register says.
    Switch(Register),
    Call(Register, Address),
    Return(Operand),
}

/// The indices of a table, in ascending order.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    pub table: TableId,
    pub keys: Vec<i64>,
}

impl Index {
    #[inline]
    pub fn position(&self, key: i64) -> Option<usize> {
        let if_dense = key.wrapping_sub(*self.keys.first()?) as usize;
        if self.keys.get(if_dense) == Some(&key) { Some(if_dense) } else { self.keys.binary_search(&key).ok() }
    }
}

/// A value that is at hand, or the address of the code that returns it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Program {
    Ready(Operand),
    Run(Address),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Code {
    pub ops: Vec<Op>,
    /// Where each op came from, for the error when it fails.
    pub spans: Vec<Span>,
    /// What the registers hold at the start.
    pub registers: Vec<Cell>,
    pub lists: Vec<Vec<Operand>>,
    pub indices: Vec<Index>,
    pub topologies: Vec<Topology>,
}
