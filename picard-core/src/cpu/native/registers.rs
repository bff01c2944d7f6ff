//! From straight-line arithmetic to instructions on registers.
//!
//! When none is free, the register whose value is needed last is given up (Belady, "A study of replacement
//! algorithms for a virtual-storage computer", 1966).

use rustc_hash::FxHashMap;

use super::format::VectorFormat;
use crate::plan::{Assignment, Location, NodeId, Operator};

pub(super) type Register = usize;

/// Where a value is in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Address {
    Given(Location),
    /// A place for values that have had to leave their registers.
    Spill(usize),
    /// A place among [`Allocation::literals`].
    Literal(usize),
}

impl Address {
    /// The argument of the code that points to its list.
    pub fn base(self) -> usize {
        match self {
            Self::Given(Location::Moving(_)) => 0,
            Self::Spill(_) => 1,
            Self::Literal(_) => 2,
            Self::Given(Location::Scratch(_)) => 3,
            Self::Given(Location::Slot(_)) => 4,
            Self::Given(Location::Setting(_)) => 5,
        }
    }

    /// The bytes from there.
    pub fn displacement(self, format: VectorFormat) -> usize {
        match self {
            Self::Given(Location::Setting(k)) => k * format.scalar(),
            Self::Given(Location::Moving(k) | Location::Slot(k) | Location::Scratch(k)) => {
                k * format.slot
            }
            Self::Spill(k) | Self::Literal(k) => k * format.vector(),
        }
    }

    /// Whether it holds one number for all lanes, which only a load can read.
    pub fn is_scalar(self) -> bool {
        matches!(self, Self::Given(Location::Setting(_)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operand {
    Register(Register),
    Memory(Address),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum MachineInstruction {
    Load(Register, Operand),
    Store(Address, Register),
    /// The target, and operands that [`VectorFormat::in_memory`] and [`VectorFormat::overwritten`] allow.
    Compute(Operator, Register, [Operand; 3]),
}

/// The instructions, and the memory that they need.
#[derive(Debug, Default)]
pub(super) struct Allocation {
    pub instructions: Vec<MachineInstruction>,
    /// The bits of a lane of each.
    pub literals: Vec<u64>,
    pub spills: usize,
}

/// The next use of a value that has none.
const NEVER: usize = usize::MAX;
/// A value that is used again within this many nodes is worth a register.
const SOON: usize = 20;

#[derive(Clone, Copy)]
struct Value {
    register: Option<Register>,
    address: Option<Address>,
    next_use: NodeId,
}

struct RegisterAllocator<'a> {
    nodes: &'a [Assignment],
    format: VectorFormat,
    values: Vec<Value>,
    /// What each register holds.
    holders: Vec<Option<NodeId>>,
    free_spills: Vec<usize>,
    done: Allocation,
}

/// Carries out the stores among `nodes`, and what they need.
pub(super) fn allocate(nodes: &[Assignment], format: VectorFormat) -> Allocation {
    let unplaced = Value { register: None, address: None, next_use: NEVER };
    let (mut values, mut work) = (vec![unplaced; nodes.len()], Vec::with_capacity(nodes.len()));
    let mut inputs = FxHashMap::default();
    for (id, node) in nodes.iter().enumerate().rev() {
        let is_needed = values[id].next_use != NEVER || matches!(node, Assignment::Store(..));
        if let (true, operands @ [.., last]) = (is_needed, node.operands()) {
            let later_uses = std::array::from_fn::<_, 3, _>(|k| {
                values[*operands.get(k).unwrap_or(last)].next_use
            });
            work.push((id, later_uses));
            operands.iter().for_each(|&operand| values[operand].next_use = id);
        } else if let (true, &Assignment::Input(location)) = (is_needed, node) {
            values[id].address = Some(Address::Given(location));
            inputs.insert(location, id);
        }
    }
    let (holders, done) = (vec![None; format.registers()], Allocation::default());
    let mut allocator =
        RegisterAllocator { nodes, format, values, holders, free_spills: Vec::new(), done };
    for (id, later_uses) in work.into_iter().rev() {
        let operands = nodes[id].operands();
        operands
            .iter()
            .zip(later_uses)
            .for_each(|(&it, next)| allocator.values[it].next_use = next);
        match nodes[id] {
            Assignment::Operation(operator, _) => allocator.compute(id, operator, operands),
            Assignment::Store(location, value) => {
                allocator.store(Address::Given(location), value, inputs.get(&location).copied())
            }
            _ => {}
        }
        operands.iter().for_each(|&operand| allocator.release_if_dead(operand));
    }
    allocator.done
}

impl RegisterAllocator<'_> {
    /// Stores `value` in place of the `input` that was there, which is rescued if it is still needed.
    fn store(&mut self, address: Address, value: NodeId, input: Option<NodeId>) {
        let register = self.load(value, &[]);
        if let Some(input) = input.filter(|&input| self.values[input].next_use != NEVER) {
            self.load(input, &[value]);
            self.values[input].address = None;
        }
        self.done.instructions.push(MachineInstruction::Store(address, register));
        self.values[value].address.get_or_insert(address);
    }

    fn compute(&mut self, id: NodeId, operator: Operator, operands: &[NodeId]) {
        // An operand is read from memory as it is used, unless it will soon be used again.
        let is_single = |it: NodeId| operands.iter().filter(|&&other| other == it).count() == 1;
        let is_in_memory =
            |it: &Value| it.register.is_none() && !it.address.is_some_and(Address::is_scalar);
        let in_memory = (operands[self.format.in_memory(operator)].iter().copied())
            .filter(|&it| is_in_memory(&self.values[it]) && is_single(it))
            .max_by_key(|&it| self.values[it].next_use)
            .filter(|&it| self.values[it].next_use > id + SOON);
        let mut sources = [Operand::Register(0); 3];
        for (source, &operand) in sources.iter_mut().zip(operands) {
            *source = match in_memory == Some(operand) {
                true => Operand::Memory(self.address(operand)),
                false => Operand::Register(self.load(operand, operands)),
            };
        }
        let overwritten = self.format.overwritten(operator);
        let latest = (if overwritten.is_empty() { 0..operands.len() } else { overwritten.clone() })
            .filter_map(|k| Some((k, self.values[operands[k]].register?, self.values[operands[k]])))
            .max_by_key(|(.., value)| value.next_use);
        let target = match latest {
            Some((_, own, Value { next_use: NEVER, .. })) => self.vacate(own),
            Some((_, own, Value { address: Some(_), next_use, .. }))
                if !overwritten.is_empty() && next_use > id + SOON =>
            {
                self.vacate(own)
            }
            Some((k, ..)) if !overwritten.is_empty() => {
                let copy = self.free_register(operands);
                self.done.instructions.push(MachineInstruction::Load(copy, sources[k]));
                sources[k] = Operand::Register(copy);
                copy
            }
            _ => self.free_register(&[]),
        };
        self.done.instructions.push(MachineInstruction::Compute(operator, target, sources));
        self.hold(target, id);
    }

    /// The register of `value`, which is loaded if need be. The values to `keep` stay in theirs.
    fn load(&mut self, value: NodeId, keep: &[NodeId]) -> Register {
        self.values[value].register.unwrap_or_else(|| {
            let (register, address) = (self.free_register(keep), self.address(value));
            self.done
                .instructions
                .push(MachineInstruction::Load(register, Operand::Memory(address)));
            self.hold(register, value);
            register
        })
    }

    fn hold(&mut self, register: Register, value: NodeId) {
        (self.holders[register], self.values[value].register) = (Some(value), Some(register));
    }

    fn free_register(&mut self, keep: &[NodeId]) -> Register {
        if let Some(register) = self.holders.iter().position(Option::is_none) {
            return register;
        }
        let needed = |holder: Option<NodeId>| {
            holder.filter(|value| !keep.contains(value)).map(|value| self.values[value].next_use)
        };
        let register = (0..self.holders.len()).max_by_key(|&it| needed(self.holders[it]));
        self.vacate(register.expect("there are registers"))
    }

    /// Empties `register`. Its value is stored, if that is still needed and nowhere in memory.
    fn vacate(&mut self, register: Register) -> Register {
        let Some(value) = self.holders[register].take() else { return register };
        self.values[value].register = None;
        if let Value { address: None, next_use: ..NEVER, .. } = self.values[value] {
            let address = self.address(value);
            self.done.instructions.push(MachineInstruction::Store(address, register));
        }
        register
    }

    /// The address of `value`, which gets one if it has none.
    fn address(&mut self, value: NodeId) -> Address {
        let mut literal = |bits| {
            self.done.literals.push(bits);
            Address::Literal(self.done.literals.len() - 1)
        };
        if let Some(address) = self.values[value].address {
            return address;
        }
        let address = match self.nodes[value] {
            Assignment::Literal(bits) => {
                let single = (f64::from_bits(bits) as f32).to_bits();
                literal(self.format.precision.pick(single.into(), bits))
            }
            Assignment::Bits(bits) => literal(bits),
            _ => Address::Spill(self.free_spills.pop().unwrap_or_else(|| {
                self.done.spills += 1;
                self.done.spills - 1
            })),
        };
        *self.values[value].address.insert(address)
    }

    fn release_if_dead(&mut self, value: NodeId) {
        let value = &mut self.values[value];
        if value.next_use == NEVER {
            if let Some(register) = value.register.take() {
                self.holders[register] = None;
            }
            if let Some(Address::Spill(place)) = value.address.take() {
                self.free_spills.push(place);
            }
        }
    }
}
