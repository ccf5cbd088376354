//! The interpreter of [`Code`]. It is the one place that runs a gate, so native code could take over from here.

use sant_net::{ArithmeticError, Binary, Fold, PlaceId, PlaceKind, Type, Value};

use crate::cell::{from_cell, real, real_cell, stored, to_cell};
use crate::code::{Address, Assignment, Op, Operand, Program};
use crate::connectivity::Search;
use crate::fault::Fault;
use crate::{Cell, Engine};

/// The working memory of one thread. Once it is warm, nothing that the engine does allocates.
#[derive(Clone, Debug, Default)]
pub struct Scratch {
    /// What `now()` reads.
    pub clock: f64,
    /// What `clock()` reads.
    pub time: f64,
    pub(crate) registers: Vec<Cell>,
    pub(crate) changes: Vec<(PlaceId, Cell)>,
    pub(crate) parameters: Vec<f64>,
    sorted: Vec<f64>,
    search: Search,
    steps: u64,
}

impl Scratch {
    pub(crate) fn new(registers: Vec<Cell>) -> Self {
        Scratch { registers, ..Scratch::default() }
    }

    /// Each store of the last completion that changed a place, in order, with what the place held before that store.
    #[inline]
    pub fn changes(&self) -> &[(PlaceId, Cell)] {
        &self.changes
    }

    /// Takes back the last completion.
    #[inline]
    pub fn undo(&mut self, marking: &mut [Cell]) {
        while let Some((place, before)) = self.changes.pop() {
            marking[place.index()] = before;
        }
    }

    #[inline]
    pub(crate) fn store(&mut self, marking: &mut [Cell], place: PlaceId, value: Cell) {
        let before = std::mem::replace(&mut marking[place.index()], value);
        if before != value {
            self.changes.push((place, before));
        }
    }
}

/// A marking that code may read, and perhaps change.
pub(crate) trait Access {
    fn cells(&self) -> &[Cell];
    fn store(&mut self, scratch: &mut Scratch, place: PlaceId, value: Cell);
}

impl Access for &[Cell] {
    #[inline]
    fn cells(&self) -> &[Cell] {
        self
    }

    /// The code of a formula holds no store.
    fn store(&mut self, _: &mut Scratch, _: PlaceId, _: Cell) {}
}

impl Access for &mut [Cell] {
    #[inline]
    fn cells(&self) -> &[Cell] {
        self
    }

    #[inline]
    fn store(&mut self, scratch: &mut Scratch, place: PlaceId, value: Cell) {
        scratch.store(self, place, value);
    }
}

#[inline(always)]
fn read(operand: Operand, marking: &[Cell], registers: &[Cell]) -> Cell {
    (if operand.is_place() { marking } else { registers })[operand.offset()]
}

impl Engine<'_> {
    #[inline]
    pub(crate) fn value(&self, program: Program, mut marking: &[Cell], scratch: &mut Scratch) -> Result<Cell, Fault> {
        match program {
            Program::Ready(operand) => Ok(read(operand, marking, &scratch.registers)),
            Program::Run(entry) => self.run(entry, &mut marking, scratch),
        }
    }

    #[inline]
    pub(crate) fn run(&self, entry: Address, marking: &mut impl Access, scratch: &mut Scratch) -> Result<Cell, Fault> {
        scratch.steps = 0;
        self.call(entry, marking, scratch)
    }

    fn call(&self, entry: Address, marking: &mut impl Access, scratch: &mut Scratch) -> Result<Cell, Fault> {
        let code = &self.compiler.code;
        let mut next = entry.index();
        loop {
            let at = next;
            next += 1;
            let get = |operand: Operand| read(operand, marking.cells(), &scratch.registers);
            let fail = |error: ArithmeticError| self.arithmetic_fault(error, code.spans[at]);
            let (register, value) = match code.ops[at] {
                Op::Copy(to, a) => (to, get(a)),
                Op::Clock(to) => (to, real_cell(scratch.clock)),
                Op::Time(to) => (to, real_cell(scratch.time)),
                Op::ToReal(to, a) => (to, real_cell(get(a) as f64)),
                Op::Unary(to, op, ty, a) => (to, to_cell(op.apply(from_cell(get(a), ty)).map_err(fail)?)),
                Op::AddInts(to, a, b) => (to, Binary::Add.on_ints(get(a), get(b)).map_err(fail)?),
                Op::MultiplyReals(to, a, b) => (to, real_cell(real(get(a)) * real(get(b)))),
                Op::Ints(to, op, a, b) => (to, op.on_ints(get(a), get(b)).map_err(fail)?),
                Op::Reals(to, op, a, b) => (to, real_cell(op.on_reals(real(get(a)), real(get(b))))),
                Op::CompareInts(to, outcomes, a, b) => (to, outcomes.hold(get(a), get(b)).into()),
                Op::CompareReals(to, comparison, a, b) => (to, comparison.holds(real(get(a)), real(get(b))).into()),
                Op::SumInts(to, list) => {
                    let sum: i128 = code.lists[list.index()].iter().map(|term| i128::from(get(*term))).sum();
                    (to, Cell::try_from(sum).map_err(|_| fail(ArithmeticError::Overflow))?)
                }
                Op::Fold(to, fold, ty, list) => {
                    let terms = code.lists[list.index()].iter().map(|term| from_cell(get(*term), ty));
                    (to, combine(fold, ty, terms).map_err(fail)?)
                }
                Op::SortedFold(to, fold, list) => {
                    let Scratch { sorted, registers, .. } = scratch;
                    sorted.clear();
                    sorted.extend(code.lists[list.index()].iter().map(|x| real(read(*x, marking.cells(), registers))));
                    sorted.sort_unstable_by(f64::total_cmp);
                    (to, combine(fold, Type::Real, sorted.iter().copied().map(Value::Real)).map_err(fail)?)
                }
                Op::Connected(to, topology, list) => {
                    let (Scratch { search, registers, .. }, list) = (&mut *scratch, &code.lists[list.index()]);
                    let is_up = |element: u32| read(list[element as usize], marking.cells(), registers) != 0;
                    (to, code.topologies[topology.index()].connected(search, is_up).into())
                }
                Op::Find(to, index, key) => {
                    let (index, key) = (&code.indices[index.index()], get(key));
                    (to, index.position(key).ok_or_else(|| self.index_fault(index, key, code.spans[at]))? as Cell)
                }
                Op::Fetch(to, list, position) => (to, get(code.lists[list.index()][get(position.into()) as usize])),
                Op::Call(to, address) => (to, self.call(address, marking, scratch)?),
                Op::Store(place, kind, assignment, value) => {
                    let after = self.assigned(at, place, kind, assignment, get(Operand::place(place)), get(value))?;
                    marking.store(scratch, place, after);
                    continue;
                }
                Op::StoreAt(list, position, assignment, value) => {
                    let target = code.lists[list.index()][get(position.into()) as usize];
                    let place = PlaceId::new(target.offset());
                    let after = self.assigned(at, place, self.net[place].kind, assignment, get(target), get(value))?;
                    marking.store(scratch, place, after);
                    continue;
                }
                Op::CheckAmount(ty, amount) => {
                    let amount = from_cell(get(amount), ty);
                    if amount.to_real() >= 0.0 {
                        continue;
                    }
                    return Err(self.amount_fault(amount, code.spans[at]));
                }
                Op::Step => {
                    scratch.steps += 1;
                    self.count_steps(scratch.steps, code.spans[at])?;
                    continue;
                }
                Op::Jump(address) => {
                    next = address.index();
                    continue;
                }
                Op::JumpIf(address, outcomes, a, b) => {
                    if outcomes.hold(get(a), get(b)) {
                        next = address.index();
                    }
                    continue;
                }
                Op::Switch(position) => {
                    next += get(position.into()) as usize;
                    continue;
                }
                Op::Return(value) => return Ok(get(value)),
            };
            scratch.registers[register.index()] = value;
        }
    }

    /// What `place` holds after the store at `at`.
    #[inline]
    fn assigned(
        &self,
        at: usize,
        place: PlaceId,
        kind: PlaceKind,
        assignment: Assignment,
        before: Cell,
        operand: Cell,
    ) -> Result<Cell, Fault> {
        let span = || self.compiler.code.spans[at];
        let (before, operand) = (from_cell(before, kind.ty()), from_cell(operand, kind.ty()));
        let after = match assignment {
            Assignment::Set => Ok(operand),
            Assignment::Add => Binary::Add.apply(before, operand),
            Assignment::Subtract => Binary::Subtract.apply(before, operand),
        };
        match after.map_err(|error| self.arithmetic_fault(error, span()))? {
            Value::Int(tokens) if tokens < 0 && kind == PlaceKind::Tokens => {
                Err(self.negative_fault(place, tokens, span()))
            }
            Value::Real(x) if x.is_nan() => Err(self.undefined_fault(place, span())),
            after => Ok(stored(after)),
        }
    }
}

fn combine(fold: Fold, ty: Type, mut terms: impl Iterator<Item = Value>) -> Result<Cell, ArithmeticError> {
    let first = terms.next().or(fold.identity(ty)).ok_or(ArithmeticError::Mistyped)?;
    terms.try_fold(first, |so_far, term| fold.combine(so_far, term)).map(to_cell)
}
