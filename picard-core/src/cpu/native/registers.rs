//! From straight-line arithmetic to instructions on registers.
//!
//! When none is free, the register whose value is needed last is given up (Belady, "A study of replacement
//! algorithms for a virtual-storage computer", 1966).

use crate::plan::{Assignment, NodeId, Operator};

pub(super) type Register = usize;

/// Where a value is in memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Address {
    Slot(usize),
    Shared(usize),
    Scratch(usize),
    /// A place for values that have had to leave their registers.
    Spill(usize),
    /// A place among [`Allocation::literals`].
    Literal(usize),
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
    /// The target, and the operands, of which at most one is in memory. That is not the first of a difference or a quotient.
    /// With three operands, one of them is in the target.
    Compute(Operator, Register, [Operand; 3]),
}

/// The instructions, and the memory that they need.
#[derive(Debug, Default)]
pub(super) struct Allocation {
    pub instructions: Vec<MachineInstruction>,
    pub literals: Vec<f64>,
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
    values: Vec<Value>,
    /// What each register holds.
    holders: Vec<Option<NodeId>>,
    free_spills: Vec<usize>,
    done: Allocation,
}

/// Carries out the stores among `nodes` and what they need, with so many `registers`, which are at least 4.
pub(super) fn allocate(nodes: &[Assignment], registers: usize) -> Allocation {
    let unplaced = Value { register: None, address: None, next_use: NEVER };
    let (mut values, mut work) = (vec![unplaced; nodes.len()], Vec::new());
    for (id, node) in nodes.iter().enumerate().rev() {
        let is_needed = values[id].next_use != NEVER
            || matches!(node, Assignment::Store(..) | Assignment::Keep(..));
        if let (true, operands @ [.., last]) = (is_needed, node.operands()) {
            let later_uses = std::array::from_fn::<_, 3, _>(|k| {
                values[*operands.get(k).unwrap_or(last)].next_use
            });
            work.push((id, later_uses));
            operands.iter().for_each(|&operand| values[operand].next_use = id);
        }
    }
    let (holders, done) = (vec![None; registers], Allocation::default());
    let mut allocator = RegisterAllocator { nodes, values, holders, free_spills: Vec::new(), done };
    for (id, later_uses) in work.into_iter().rev() {
        let operands = nodes[id].operands();
        operands
            .iter()
            .zip(later_uses)
            .for_each(|(&it, next)| allocator.values[it].next_use = next);
        match nodes[id] {
            Assignment::Operation(operator, _) => allocator.compute(id, operator, operands),
            Assignment::Store(slot, value) => allocator.store(Address::Slot(slot), value),
            Assignment::Keep(place, value) => allocator.store(Address::Scratch(place), value),
            _ => {}
        }
        operands.iter().for_each(|&operand| allocator.release_if_dead(operand));
    }
    allocator.done
}

impl RegisterAllocator<'_> {
    fn store(&mut self, address: Address, value: NodeId) {
        let register = self.load(value, &[]);
        self.done.instructions.push(MachineInstruction::Store(address, register));
        self.values[value].address.get_or_insert(address);
    }

    fn compute(&mut self, id: NodeId, operator: Operator, operands: &[NodeId]) {
        // An operand is read from memory as it is used, unless it will soon be used again.
        let is_single = |it: NodeId| operands.iter().filter(|&&other| other == it).count() == 1;
        let in_memory = (operands
            [usize::from(matches!(operator, Operator::Subtract | Operator::Divide))..]
            .iter()
            .copied())
        .filter(|&it| self.values[it].register.is_none() && is_single(it))
        .max_by_key(|&it| self.values[it].next_use)
        .filter(|&it| self.values[it].next_use > id + SOON);
        let mut sources = [Operand::Register(0); 3];
        for (source, &operand) in sources.iter_mut().zip(operands) {
            *source = match in_memory == Some(operand) {
                true => Operand::Memory(self.address(operand)),
                false => Operand::Register(self.load(operand, operands)),
            };
        }
        let latest = (0..operands.len())
            .filter_map(|k| Some((k, self.values[operands[k]].register?)))
            .max_by_key(|&(k, _)| self.values[operands[k]].next_use);
        let (k, own) = latest.expect("at most one operand is in memory");
        let Value { next_use, address, .. } = self.values[operands[k]];
        let target = match operands.len() {
            _ if next_use == NEVER => self.vacate(own),
            2 => self.free_register(&[]),
            _ if address.is_some() && next_use > id + SOON => self.vacate(own),
            _ => {
                let copy = self.free_register(operands);
                self.done.instructions.push(MachineInstruction::Load(copy, sources[k]));
                sources[k] = Operand::Register(copy);
                copy
            }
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
        let needed = |holder: Option<NodeId>| match holder {
            Some(value) if keep.contains(&value) => 0,
            Some(value) => self.values[value].next_use,
            None => NEVER,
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
        *self.values[value].address.get_or_insert_with(|| match self.nodes[value] {
            Assignment::Input(slot) => Address::Slot(slot),
            Assignment::Shared(slot) => Address::Shared(slot),
            Assignment::Recall(place) => Address::Scratch(place),
            Assignment::Literal(bits) => {
                self.done.literals.push(f64::from_bits(bits));
                Address::Literal(self.done.literals.len() - 1)
            }
            _ => Address::Spill(self.free_spills.pop().unwrap_or_else(|| {
                self.done.spills += 1;
                self.done.spills - 1
            })),
        })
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
