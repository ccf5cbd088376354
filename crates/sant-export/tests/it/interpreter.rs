//! Reads the text of a PRISM export and evaluates it as PRISM does, since PRISM itself is in no package registry.

use std::collections::HashMap;
use std::rc::Rc;

/// A bool counts as 0 or 1.
#[derive(Clone, Copy)]
pub struct Number {
    pub value: f64,
    pub is_int: bool,
}

/// A function of the variables' values.
pub type Formula = Rc<dyn Fn(&[i64]) -> Number>;

pub struct Command {
    pub line: String,
    pub guard: Formula,
    pub rate: Formula,
    pub updates: Vec<(usize, Formula)>,
}

#[derive(Default)]
pub struct Program {
    pub initial: Vec<i64>,
    pub ranges: Vec<(i64, i64)>,
    pub commands: Vec<Command>,
    /// The items of each reward structure, with their actions; that of a rate is `true`.
    pub rewards: Vec<(String, Vec<(String, Formula)>)>,
    variables: HashMap<String, usize>,
    names: HashMap<String, Formula>,
}

/// The binary operators, loosest first.
const LEVELS: &[&[&str]] = &[&["|"], &["&"], &["=", "!=", "<", "<=", ">", ">="], &["+", "-"], &["*", "/"]];

/// PRISM's ints have 32 bits.
fn number(value: f64, is_int: bool) -> Number {
    assert!(!is_int || value.abs() <= f64::from(i32::MAX) || !value.is_finite(), "the int {value} overflows");
    Number { value, is_int }
}

fn apply(operator: &str, arguments: &[Number]) -> Number {
    let (a, b) = (arguments[0].value, arguments[arguments.len() - 1].value);
    let (values, are_ints) = (arguments.iter().map(|one| one.value), arguments.iter().all(|one| one.is_int));
    let truth = |holds: bool| number(holds.into(), true);
    match operator {
        "|" => truth(a != 0.0 || b != 0.0),
        "&" => truth(a != 0.0 && b != 0.0),
        "!" => truth(a == 0.0),
        "=" => truth(a == b),
        "!=" => truth(a != b),
        "<" => truth(a < b),
        "<=" => truth(a <= b),
        ">" => truth(a > b),
        ">=" => truth(a >= b),
        "?" => arguments[if a != 0.0 { 1 } else { 2 }],
        "-" if arguments.len() == 1 => number(-a, are_ints),
        "-" => number(a - b, are_ints),
        "+" => number(a + b, are_ints),
        "*" => number(a * b, are_ints),
        "/" => number(a / b, false),
        "min" => number(values.fold(a, f64::min), are_ints),
        "max" => number(values.fold(a, f64::max), are_ints),
        "floor" => number(a.floor(), true),
        "ceil" => number(a.ceil(), true),
        "pow" => number(a.powf(b), are_ints),
        "log" => number(a.log(b), false),
        "mod" if are_ints => number(a.rem_euclid(b), true),
        _ => panic!("PRISM has no `{operator}` for these operands"),
    }
}

fn operation(operator: &str, operands: Vec<Formula>) -> Formula {
    let operator = operator.to_string();
    Rc::new(move |state| apply(&operator, &operands.iter().map(|operand| operand(state)).collect::<Vec<_>>()))
}

struct Parser<'a> {
    rest: &'a str,
    names: &'a HashMap<String, Formula>,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &'a str {
        let text = self.rest.trim_start();
        let is_number = text.starts_with(|first: char| first.is_ascii_digit());
        let is_in_word = |(at, letter): &(usize, char)| {
            letter.is_alphanumeric()
                || "_.'".contains(*letter)
                || is_number && *letter == '-' && text[..*at].ends_with('e')
        };
        let length = match text.char_indices().take_while(is_in_word).count() {
            0 if ["<=", ">=", "!=", "->"].iter().any(|pair| text.starts_with(pair)) => 2,
            0 => text.len().min(1),
            length => length,
        };
        &text[..length]
    }

    fn take(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest.trim_start()[token.len()..];
        token
    }

    fn expect(&mut self, token: &str) {
        assert_eq!(self.take(), token, "before {}", self.rest);
    }

    fn binary(&mut self, level: usize) -> Formula {
        let Some(operators) = LEVELS.get(level) else { return self.operand() };
        let mut left = self.binary(level + 1);
        while operators.contains(&self.peek()) {
            left = operation(self.take(), vec![left, self.binary(level + 1)]);
        }
        left
    }

    /// The formulas up to a `)`, which are a call's arguments or the three parts of a conditional.
    fn list(&mut self) -> Vec<Formula> {
        let mut formulas = vec![self.binary(0)];
        while self.take() != ")" {
            formulas.push(self.binary(0));
        }
        formulas
    }

    fn operand(&mut self) -> Formula {
        match self.take() {
            sign @ ("-" | "!") => operation(sign, vec![self.operand()]),
            "(" => match self.list() {
                mut only if only.len() == 1 => only.remove(0),
                parts => operation("?", parts),
            },
            function if self.peek() == "(" => {
                self.take();
                operation(function, self.list())
            }
            word => self.names.get(word).cloned().unwrap_or_else(|| {
                let value = ["false", "true"].iter().position(|truth| *truth == word).map(|truth| truth as f64);
                let value = number(
                    value.unwrap_or_else(|| word.parse().unwrap()),
                    value.is_some() || !word.contains(['.', 'e']),
                );
                Rc::new(move |_| value)
            }),
        }
    }
}

impl Program {
    pub fn read(text: &str) -> Program {
        let mut program = Program::default();
        let lines: Vec<_> = text.lines().map(|line| line.split(" //").next().unwrap().trim()).collect();
        for line in lines.iter().filter(|line| !line.starts_with("//") && line.contains(" init ")) {
            program.declare(line);
        }
        for line in lines {
            if let Some(name) = line.strip_prefix("rewards ") {
                program.rewards.push((name.trim_matches('"').into(), vec![]));
            } else if line.starts_with("const ") || line.starts_with("formula ") {
                let (head, value) = line.split_once(" = ").unwrap();
                program.names.insert(head.rsplit(' ').next().unwrap().into(), program.formula(value));
            } else if line.starts_with('[') && program.rewards.is_empty() {
                program.commands.push(program.command(line));
            } else if let (Some((action, amount)), false) = (line.split_once(" : "), program.rewards.is_empty()) {
                let item = (action.split(' ').next().unwrap().into(), program.formula(amount));
                program.rewards.last_mut().unwrap().1.push(item);
            }
        }
        program
    }

    fn formula(&self, text: &str) -> Formula {
        Parser { rest: text, names: &self.names }.binary(0)
    }

    fn declare(&mut self, line: &str) {
        let [name, ":", range, "init", initial] = line.split(' ').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (low, high) = range.trim_matches(['[', ']']).split_once("..").unwrap_or(("0", "1"));
        let position = self.ranges.len();
        self.ranges.push((low.parse().unwrap(), high.parse().unwrap()));
        self.initial.push(self.formula(initial)(&[]).value as i64);
        self.variables.insert(name.into(), position);
        self.names.insert(name.into(), Rc::new(move |state| number(state[position] as f64, true)));
    }

    fn command(&self, line: &str) -> Command {
        let mut parser = Parser { rest: line.split_once(']').unwrap().1, names: &self.names };
        let guard = parser.binary(0);
        parser.expect("->");
        let rate = parser.binary(0);
        parser.expect(":");
        let mut updates = vec![];
        while parser.take() == "(" {
            let variable = self.variables[parser.take().trim_end_matches('\'')];
            parser.expect("=");
            updates.push((variable, parser.list().remove(0)));
            parser.take();
        }
        Command { line: line.into(), guard, rate, updates }
    }

    /// The state after each command that is enabled in `state`. It asserts what PRISM's symbolic engines demand.
    pub fn successors(&self, state: &[i64]) -> Vec<Vec<i64>> {
        let mut successors = vec![];
        for Command { line, rate, updates, .. } in self.commands.iter().filter(|one| (one.guard)(state).value != 0.0) {
            assert!(rate(state).value > 0.0, "no rate in {state:?}: {line}");
            let mut next = state.to_vec();
            for (variable, formula) in updates {
                let (Number { value, is_int }, (low, high)) = (formula(state), self.ranges[*variable]);
                assert!(is_int && (low..=high).contains(&(value as i64)), "out of range in {state:?}: {line}");
                next[*variable] = value as i64;
            }
            successors.push(next);
        }
        successors
    }
}
