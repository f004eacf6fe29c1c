//! Turns one node into a routine. A node is compiled for its value, for its truth or for its effects.

use ttsb_check::format::{Expr, Node, Operator, Variable};

use super::code::{Address, Instruction, Instruction::*, Program, Register, Routine, Span, Storage};

impl Program<'_> {
    /// The routine of a node, which is compiled on first use.
    #[inline]
    pub fn routine(&mut self, expr: Expr, location_cells: &[usize]) -> Routine {
        match self.numbers.get(expr as usize) {
            Some(&number) if number > 0 => self.routines[number as usize - 1],
            _ => self.compile(expr, location_cells),
        }
    }

    #[cold]
    fn compile(&mut self, expr: Expr, location_cells: &[usize]) -> Routine {
        let start = Compiler::compile(self, expr, location_cells);
        let routine =
            Routine { number: self.routines.len() as u32, start, is_costly: self.plan.is_costly(expr) };
        self.routines.push(routine);
        self.numbers.resize(self.numbers.len().max(expr as usize + 1), 0);
        self.numbers[expr as usize] = routine.number + 1;
        routine
    }
}

struct Compiler<'p, 'a> {
    program: &'p mut Program<'a>,
    location_cells: &'p [usize],
    code: Vec<Instruction>,
    /// The position of each label in `code`.
    labels: Vec<u32>,
    /// Where `return` goes.
    exit: Address,
    /// The routine's own registers, and how many of them are in use.
    scratch: Vec<Register>,
    in_use: usize,
}

impl<'p, 'a> Compiler<'p, 'a> {
    /// Appends the routine to the program, and gives its start.
    fn compile(program: &'p mut Program<'a>, expr: Expr, location_cells: &'p [usize]) -> Address {
        let (code, labels, scratch) = (Vec::new(), vec![0], Vec::new());
        let mut this = Self { program, location_cells, code, labels, exit: 0, scratch, in_use: 0 };
        let to = this.fresh();
        this.in_place(expr, to);
        this.emit(Return { from: to });
        this.place(this.exit);
        this.emit(GiveUp);
        let start = this.program.code.len() as Address;
        for instruction in &mut this.code {
            if let Jump { target }
            | JumpIfCell { target, .. }
            | JumpIfWithin { target, .. }
            | JumpIfEqual { target, .. }
            | JumpIfLess { target, .. }
            | Repeat { target } = instruction
            {
                *target = start + this.labels[*target as usize];
            }
        }
        this.program.code.append(&mut this.code);
        start
    }

    fn node(&self, expr: Expr) -> &'a Node {
        &self.program.network.nodes[expr as usize]
    }

    fn emit(&mut self, instruction: Instruction) {
        self.code.push(instruction);
    }

    fn label(&mut self) -> Address {
        self.labels.push(0);
        self.labels.len() as Address - 1
    }

    fn place(&mut self, label: Address) {
        self.labels[label as usize] = self.code.len() as u32;
    }

    fn fresh(&mut self) -> Register {
        if self.in_use == self.scratch.len() {
            self.scratch.push(self.program.registers.len() as Register);
            self.program.registers.push(0);
        }
        self.in_use += 1;
        self.scratch[self.in_use - 1]
    }

    /// Runs `work`, and then frees the registers that it has allocated.
    fn scoped(&mut self, work: impl FnOnce(&mut Self)) {
        let before = self.in_use;
        work(self);
        self.in_use = before;
    }

    /// The register that always has a leaf's value.
    fn home(&mut self, leaf: &Node) -> Option<Register> {
        match *leaf {
            Node::Temporary(temporary) => Some(temporary),
            Node::Constant(value) => Some(self.constant(value)),
            Node::Clock(number) | Node::Channel(number) => Some(self.constant(number as i32)),
            _ => None,
        }
    }

    fn constant(&mut self, value: i32) -> Register {
        let Program { constants, registers, .. } = self.program;
        *constants.entry(value).or_insert_with(|| {
            registers.push(value);
            registers.len() as Register - 1
        })
    }

    /// Evaluates into a register that is valid until the next assignment.
    fn value(&mut self, expr: Expr) -> Register {
        self.home(self.node(expr)).unwrap_or_else(|| self.held(expr))
    }

    /// Evaluates into a fresh register, which no assignment changes.
    fn held(&mut self, expr: Expr) -> Register {
        let to = self.fresh();
        self.put(expr, to);
        to
    }

    /// Evaluates into a register that is still valid after `later` has been evaluated.
    fn value_before(&mut self, expr: Expr, later: Expr) -> Register {
        let may_change =
            matches!(self.node(expr), Node::Temporary(_)) && self.program.plan.facts.of(later).assigns;
        if may_change { self.held(expr) } else { self.value(expr) }
    }

    /// Evaluates into a register, which is written last, since the node may read it.
    fn put(&mut self, expr: Expr, to: Register) {
        if self.program.plan.is_outlined(expr) {
            let start = self.program.routine(expr, self.location_cells).start;
            self.emit(Call { to, start });
        } else {
            self.scoped(|this| this.in_place(expr, to));
        }
    }

    fn in_place(&mut self, expr: Expr, to: Register) {
        let node = self.node(expr);
        if let Some(from) = self.home(node) {
            return self.emit(Copy { to, from });
        }
        match *node {
            Node::Variable(cell) => self.emit(Load { to, cell }),
            Node::Element(array, ref indices) => {
                let position = self.position(array, indices);
                let read = match self.storage(array) {
                    Storage::Cells => LoadElement { to, array, position },
                    Storage::Registers => CopyElement { to, array, position },
                    Storage::Mixed => Get { to, array, position },
                };
                self.emit(read);
            }
            Node::Binary(operator, a, b) => {
                let (left, right) = (self.value_before(a, b), self.value(b));
                self.emit(match operator {
                    Operator::Add => Add { to, left, right },
                    Operator::Subtract => Subtract { to, left, right },
                    _ => Apply { operator, to, left, right },
                });
            }
            Node::Double(operator, part, ref operands) => {
                let words = Vec::from_iter(operands.iter().map(|&word| self.value_before(word, expr)));
                self.emit(Double { operator, part, to, first: self.program.words.len() as u32 });
                self.program.words.extend(words);
            }
            Node::Sum(ref terms) => {
                // If a partial sum overflows, the machine gives up.
                let (total, mut left) = (self.fresh(), self.constant(0));
                for &term in terms {
                    self.scoped(|this| {
                        let right = this.value(term);
                        this.emit(Add { to: total, left, right });
                    });
                    left = total;
                }
                self.emit(Copy { to, from: left });
            }
            Node::If(condition, a, b) => self.choose(condition, [a, b], |this, arm| this.put(arm, to)),
            Node::Assign(place, value) => {
                let from = self.assign(expr, place, value);
                self.emit(Copy { to, from });
            }
            Node::Sequence(ref items) if let [rest @ .., last] = items.as_slice() => {
                rest.iter().for_each(|&item| self.effect(item));
                self.put(*last, to);
            }
            Node::Call { body, result, .. } => {
                self.body(body);
                self.put(result, to);
            }
            Node::Sequence(_) | Node::While(..) | Node::Return | Node::Fault(_) | Node::Deadlock => {
                self.statement(expr);
                let from = self.constant(0);
                self.emit(Copy { to, from });
            }
            _ => {
                let (otherwise, end, [no, yes]) =
                    (self.label(), self.label(), [0, 1].map(|v| self.constant(v)));
                self.test(expr, false, otherwise);
                self.emit(Copy { to, from: yes });
                self.emit(Jump { target: end });
                self.place(otherwise);
                self.emit(Copy { to, from: no });
                self.place(end);
            }
        }
    }

    fn choose(&mut self, condition: Expr, [then, otherwise]: [Expr; 2], arm: impl Fn(&mut Self, Expr)) {
        let (second, end) = (self.label(), self.label());
        self.branch(condition, false, second);
        arm(self, then);
        self.emit(Jump { target: end });
        self.place(second);
        arm(self, otherwise);
        self.place(end);
    }

    /// Compiles `arm` so that it runs only if the condition has this truth.
    fn only_if(&mut self, condition: Expr, truth: bool, arm: impl FnOnce(&mut Self)) {
        let end = self.label();
        self.branch(condition, !truth, end);
        arm(self);
        self.place(end);
    }

    fn body(&mut self, body: Expr) {
        let exit = self.label();
        let outer = std::mem::replace(&mut self.exit, exit);
        self.effect(body);
        self.place(exit);
        self.exit = outer;
    }

    fn effect(&mut self, expr: Expr) {
        let plan = self.program.plan;
        self.scoped(|this| match () {
            () if plan.is_dead(expr) => {}
            () if plan.is_outlined(expr) => _ = this.held(expr),
            () => this.statement(expr),
        });
    }

    fn statement(&mut self, expr: Expr) {
        let plan = self.program.plan;
        match *self.node(expr) {
            Node::Sequence(ref items) => items.iter().for_each(|&item| self.effect(item)),
            Node::If(condition, a, b) if plan.is_dead(b) => {
                self.only_if(condition, true, |this| this.effect(a))
            }
            Node::If(condition, a, b) => self.choose(condition, [a, b], Self::effect),
            Node::While(condition, body) => {
                let target = self.label();
                self.place(target);
                self.only_if(condition, true, |this| {
                    this.effect(body);
                    this.emit(Repeat { target });
                });
            }
            Node::Assign(place, value) => match *self.node(place) {
                Node::Temporary(to) if plan.is_safe_store(expr) && !plan.is_needed(to) => self.effect(value),
                _ => _ = self.assign(expr, place, value),
            },
            Node::Call { body, result, .. } => {
                self.body(body);
                self.effect(result);
            }
            Node::Return => self.emit(Jump { target: self.exit }),
            Node::Fault(_) | Node::Deadlock => self.emit(GiveUp),
            _ => _ = self.held(expr),
        }
    }

    /// Compiles an assignment, and returns the register that holds its value.
    fn assign(&mut self, expr: Expr, place: Expr, value: Expr) -> Register {
        let network = self.program.network;
        let range = |cell: &Variable| Span::new(cell.min, cell.max);
        let position = match *self.node(place) {
            Node::Temporary(to) if self.program.plan.is_safe_store(expr) => {
                self.put(value, to);
                return to;
            }
            Node::Element(array, ref indices) => self.checked_position(array, indices),
            _ => 0,
        };
        let from = self.value(value);
        self.emit(match *self.node(place) {
            Node::Variable(cell) => Store { cell, from, range: range(&network.variables[cell as usize]) },
            Node::Temporary(to) => CopyWithin { to, from, range: range(&network.temporaries[to as usize]) },
            Node::Clock(clock) => Reset { clock, from },
            Node::Element(array, _) => Put { array, position, from },
            _ => GiveUp,
        });
        from
    }

    /// The position of an element. One that is past the end is caught when it is used.
    fn position(&mut self, array: u32, indices: &[Expr]) -> Register {
        match (indices, self.program.network.arrays[array as usize].dimensions.as_slice()) {
            (&[index], [(0, _)]) => self.value(index),
            _ => self.checked_position(array, indices),
        }
    }

    fn checked_position(&mut self, array: u32, indices: &[Expr]) -> Register {
        let (position, dimensions) = (self.fresh(), &self.program.network.arrays[array as usize].dimensions);
        for (number, (&index, &(least, greatest))) in indices.iter().zip(dimensions).enumerate() {
            self.scoped(|this| {
                let (index, range) = (this.value(index), Span::new(least, greatest));
                this.emit(match number {
                    0 => FirstIndex { position, index, range },
                    _ => NextIndex { position, index, range },
                });
            });
        }
        position
    }

    fn storage(&mut self, array: u32) -> Storage {
        if let Some(&known) = self.program.storage.get(&array) {
            return known;
        }
        let network = self.program.network;
        let leaves =
            network.arrays[array as usize].elements.iter().map(|&leaf| &network.nodes[leaf as usize]);
        let cell = |leaf: &Node| if let Node::Variable(cell) = *leaf { Some(cell) } else { None };
        let (storage, table) = if let Some(cells) = leaves.clone().map(cell).collect() {
            (Storage::Cells, cells)
        } else if let Some(registers) = leaves.map(|leaf| self.home(leaf)).collect() {
            (Storage::Registers, registers)
        } else {
            (Storage::Mixed, Box::default())
        };
        let tables = &mut self.program.tables;
        tables.resize(tables.len().max(array as usize + 1), Box::default());
        tables[array as usize] = table;
        *self.program.storage.entry(array).or_insert(storage)
    }

    /// Jumps if the node's truth value equals `when`.
    fn branch(&mut self, expr: Expr, when: bool, target: Address) {
        self.scoped(|this| match this.program.plan.is_outlined(expr) {
            true => this.branch_within(expr, Span::point(0), !when, target),
            false => this.test(expr, when, target),
        });
    }

    fn test(&mut self, expr: Expr, when: bool, target: Address) {
        let node = self.node(expr);
        match *node {
            Node::Constant(value) if (value != 0) == when => self.emit(Jump { target }),
            Node::Constant(_) => {}
            Node::Not(a) => self.branch(a, !when, target),
            Node::And(ref operands) | Node::Or(ref operands) => {
                let (decisive, end) = (matches!(node, Node::Or(_)), self.label());
                let decided = if decisive == when { target } else { end };
                match operands.split_last() {
                    Some((&last, rest)) => {
                        rest.iter().for_each(|&operand| self.branch(operand, decisive, decided));
                        self.branch(last, when, target);
                    }
                    None if decisive != when => self.emit(Jump { target }),
                    None => {}
                }
                self.place(end);
            }
            Node::If(condition, a, b) => {
                let never_jumps =
                    |arm| matches!(*self.node(arm), Node::Constant(value) if (value != 0) != when);
                match (never_jumps(a), never_jumps(b)) {
                    (_, true) => self.only_if(condition, true, |this| this.branch(a, when, target)),
                    (true, _) => self.only_if(condition, false, |this| this.branch(b, when, target)),
                    _ => self.choose(condition, [a, b], |this, arm| this.branch(arm, when, target)),
                }
            }
            Node::Sequence(ref items) if let [rest @ .., last] = items.as_slice() => {
                rest.iter().for_each(|&item| self.effect(item));
                self.branch(*last, when, target);
            }
            Node::Call { body, result, .. } => {
                self.body(body);
                self.branch(result, when, target);
            }
            Node::Bound { left, right, strict, limit } => {
                let (left, right, limit) = (self.value(left), self.value(right), self.value(limit));
                self.emit(Compare { left, right, strict, limit });
                if when {
                    self.emit(Jump { target });
                }
            }
            Node::Stopped(clock) => {
                self.value(clock);
                if when {
                    self.emit(Jump { target });
                }
            }
            Node::At(process, location) => match u32::try_from(self.location_cells[process as usize]) {
                Ok(cell) if cell < u32::MAX => {
                    self.emit(JumpIfCell { cell, within: side(Span::point(location as i32), when), target })
                }
                _ => self.emit(GiveUp),
            },
            Node::Binary(operator, a, b) => self.compare(expr, (operator, a, b), when, target),
            _ => self.branch_within(expr, Span::point(0), !when, target),
        }
    }

    fn compare(&mut self, expr: Expr, (operator, a, b): (Operator, Expr, Expr), when: bool, target: Address) {
        use Operator::*;
        if !matches!(operator, Equal | NotEqual | Less | LessEqual | Greater | GreaterEqual) {
            return self.branch_within(expr, Span::point(0), !when, target);
        }
        if let Node::Constant(limit) = *self.node(b)
            && let Some(span) = Span::comparing(operator, limit)
        {
            return self.branch_within(a, span, when, target);
        }
        let (left, right) = (self.value_before(a, b), self.value(b));
        self.emit(match operator {
            Equal | NotEqual => JumpIfEqual { left, right, when: when == (operator == Equal), target },
            Less | GreaterEqual => JumpIfLess { left, right, when: when == (operator == Less), target },
            _ => JumpIfLess { left: right, right: left, when: when == (operator == Greater), target },
        });
    }

    /// Jumps if the value is inside the span (`when` is true) or outside it (`when` is false).
    fn branch_within(&mut self, expr: Expr, span: Span, when: bool, target: Address) {
        let within = side(span, when);
        let jump = match *self.node(expr) {
            Node::Variable(cell) => JumpIfCell { cell, within, target },
            _ => JumpIfWithin { from: self.value(expr), within, target },
        };
        self.emit(jump);
    }
}

fn side(span: Span, inside: bool) -> Span {
    if inside { span } else { span.complement() }
}
