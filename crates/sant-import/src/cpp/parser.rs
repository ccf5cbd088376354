//! Parses C++ statements by recursive descent, keeping comments and blank lines.

use sant_diagnostics::Limits;

use super::ast::{Declaration, Initializer, Loop, Node, NodeKind, Section, Statement};
use super::token::{Cursor, Kind};
use crate::report::Fault;
use crate::write::Type;

/// Including them changes nothing, as their functions are known anyway.
const STANDARD_HEADERS: &[&str] = &["math.h", "cmath", "stdlib.h", "cstdlib", "algorithm", "limits.h", "climits"];

pub struct Parser<'t, 'l> {
    text: &'t str,
    pub cursor: Cursor<'t>,
    limits: &'l Limits,
    depth: usize,
    next_comment: usize,
}

pub fn parse<'t>(text: &'t str, limits: &Limits) -> Result<Vec<Statement<'t>>, Fault> {
    let mut parser = Parser { text, cursor: Cursor::new(text), limits, depth: 0, next_comment: 0 };
    let body = parser.statements()?;
    if parser.cursor.is_done() { Ok(body) } else { Err(parser.cursor.expected("a statement")) }
}

/// The type that a word of C, or Möbius's capitalized form of it, stands for.
pub fn scalar_type(word: &str) -> Option<Type> {
    match word {
        "bool" | "Bool" => Some(Type::Bool),
        "float" | "double" | "Float" | "Double" => Some(Type::Real),
        "char" | "short" | "int" | "long" | "signed" | "unsigned" | "size_t" | "Char" | "Short" | "Int" => {
            Some(Type::Int)
        }
        _ => None,
    }
}

impl<'t> Parser<'t, '_> {
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, Fault>) -> Result<T, Fault> {
        self.depth += 1;
        Fault::check_depth(self.limits, self.depth, &self.cursor.peek().range)?;
        let result = parse(self);
        self.depth -= 1;
        result
    }

    /// The words of a type, such as `const unsigned int`.
    pub fn type_name(&mut self) -> Option<Type> {
        let mut ty = None;
        while let word = self.cursor.peek().text
            && (scalar_type(word).is_some() || matches!(word, "const" | "register" | "volatile" | "auto"))
        {
            ty = scalar_type(word).filter(|_| ty != Some(Type::Real)).or(ty);
            self.cursor.take();
        }
        ty
    }

    /// Up to a `}`, a label or the end.
    fn statements(&mut self) -> Result<Vec<Statement<'t>>, Fault> {
        let mut body = vec![];
        loop {
            self.layout(&mut body);
            if matches!(self.cursor.peek().text, "" | "}" | "case" | "default") {
                return Ok(body);
            }
            self.nested(|parser| parser.statement(&mut body))?;
        }
    }

    /// The comments and blank lines before the next token.
    fn layout(&mut self, body: &mut Vec<Statement<'t>>) {
        let next = if self.cursor.is_done() { self.text.len() } else { self.cursor.start() };
        let mut end = self.cursor.end();
        loop {
            let comment = self.cursor.comments.get(self.next_comment).filter(|comment| comment.range.start < next);
            let gap = self.text.get(end..comment.map_or(next, |comment| comment.range.start));
            let line_ends = gap.map_or(1, |gap| gap.matches('\n').count());
            if line_ends > 1 {
                body.push(Statement::BlankLine);
            }
            let Some(comment) = comment else { return };
            let text = match comment.text.strip_prefix("/*") {
                Some(block) => block.trim_end_matches('/').trim_matches('*'),
                None => comment.text.trim_start_matches('/'),
            };
            body.push(Statement::Comment { text, is_trailing: line_ends == 0 && end > 0 });
            end = end.max(comment.range.end);
            self.next_comment += 1;
        }
    }

    /// The one statement that an `if` or a loop governs.
    fn governed(&mut self) -> Result<Vec<Statement<'t>>, Fault> {
        let mut body = vec![];
        self.layout(&mut body);
        self.nested(|parser| parser.statement(&mut body))?;
        Ok(body)
    }

    fn statement(&mut self, body: &mut Vec<Statement<'t>>) -> Result<(), Fault> {
        // `goto` is refused, so nothing jumps to a label.
        while self.cursor.peek().kind == Kind::Name && self.cursor.ahead(1).text == ":" {
            if matches!(self.cursor.peek().text, "case" | "default") {
                return Err(self.cursor.expected("a statement"));
            }
            self.cursor.take();
            self.cursor.take();
            if matches!(self.cursor.peek().text, "" | "}" | "case" | "default") {
                return Ok(());
            }
        }
        let first = self.cursor.peek().clone();
        let parse: fn(&mut Self) -> Result<Statement<'t>, Fault> = match first.text {
            ";" => return self.cursor.expect(";"),
            "#" => return self.directive(),
            "{" => Self::block,
            "if" => Self::conditional,
            "for" => Self::for_loop,
            "while" => Self::while_loop,
            "do" => Self::do_loop,
            "switch" => Self::switch,
            "break" | "continue" | "return" => Self::jump,
            "static" | "extern" => {
                return Err(Fault::new(
                    first.range,
                    format!("a `{}` variable is state outside the marking", first.text),
                )
                .help("keep the value in an extended place"));
            }
            "goto" | "struct" | "class" | "typedef" | "enum" | "using" | "try" | "throw" | "delete" | "void" => {
                return Err(Fault::new(first.range, format!("`{}` has no equivalent", first.text)));
            }
            _ => return self.simple(body),
        };
        body.push(parse(self)?);
        Ok(())
    }

    fn directive(&mut self) -> Result<(), Fault> {
        let start = self.cursor.start();
        let line = self.text[start..].lines().next().unwrap_or_default();
        let header = line[1..].trim().strip_prefix("include").and_then(|rest| rest.split(['<', '>']).nth(1));
        if !header.is_some_and(|header| STANDARD_HEADERS.contains(&header)) {
            return Err(Fault::new(
                start..start + line.len(),
                format!("the directive `{}` has no equivalent", line.trim()),
            )
            .help("a custom header or a macro is not read: write out what it defines"));
        }
        while !matches!(self.cursor.take().text, ">" | "") {}
        Ok(())
    }

    /// A declaration or an expression, with its `;`.
    fn simple(&mut self, body: &mut Vec<Statement<'t>>) -> Result<(), Fault> {
        let (first, second) = (self.cursor.peek().clone(), self.cursor.ahead(1).clone());
        let is_type = scalar_type(first.text).is_some() && !matches!(second.text, "(" | "->");
        if is_type || matches!(first.text, "const" | "register" | "volatile" | "auto") {
            return self.declarations(body);
        }
        let skip = if second.text == "::" { 2 } else { 0 };
        let [name, next, third, fourth] = [0, 1, 2, 3].map(|distance| self.cursor.ahead(skip + distance));
        let is_pointer = matches!(next.text, "*" | "&") && third.kind == Kind::Name && fourth.text == "=";
        let is_foreign_type = next.kind == Kind::Name && matches!(third.text, ";" | "=" | "(" | "," | "[");
        if name.kind == Kind::Name && (is_foreign_type || is_pointer) {
            return Err(Fault::new(name.range.clone(), format!("the type `{}` has no equivalent", name.text)).help(
                "a local may be a bool, an int or a real of any size, or an array of them; files are not written",
            ));
        }
        let node = self.expression()?;
        let is_bare = self.cursor.is_done();
        body.push(Statement::Expression { node, is_bare });
        self.semicolon()
    }

    /// The last `;` may be missing, as Möbius adds one to a formula.
    fn semicolon(&mut self) -> Result<(), Fault> {
        if self.cursor.is_done() { Ok(()) } else { self.cursor.expect(";") }
    }

    fn declarations(&mut self, body: &mut Vec<Statement<'t>>) -> Result<(), Fault> {
        let ty = self.type_name();
        loop {
            let range = self.cursor.peek().range.clone();
            if matches!(self.cursor.peek().text, "*" | "&") {
                return Err(Fault::new(range, "pointers and references have no equivalent"));
            }
            let name = self.cursor.name()?;
            body.push(Statement::Declare(Declaration { ty, name, range, value: self.initializer()? }));
            if !self.cursor.eat(",") {
                return self.semicolon();
            }
        }
    }

    fn initializer(&mut self) -> Result<Initializer<'t>, Fault> {
        let mut sizes = vec![];
        while self.cursor.eat("[") {
            sizes.push(if self.cursor.peek().text == "]" { None } else { Some(self.expression()?) });
            self.cursor.expect("]")?;
        }
        if sizes.is_empty() {
            let has_value = self.cursor.eat("=") || self.cursor.peek().text == "(";
            return Ok(Initializer::Scalar(has_value.then(|| self.assignment()).transpose()?));
        }
        let mut items = vec![];
        if self.cursor.eat("=") {
            self.items(&sizes, &mut items)?;
        }
        Ok(Initializer::Array { sizes, items })
    }

    /// The items between braces. An inner row must be full, unless it is the last, so that the items lie end to end.
    fn items(&mut self, sizes: &[Option<Node<'t>>], items: &mut Vec<Node<'t>>) -> Result<(), Fault> {
        let row = sizes.iter().skip(1).try_fold(1, |row: usize, size| match size.as_ref()?.kind {
            NodeKind::Int(size) => row.checked_mul(usize::try_from(size).ok()?),
            _ => None,
        });
        let first = items.len();
        self.cursor.expect("{")?;
        while !self.cursor.eat("}") {
            if self.cursor.peek().text == "{" && sizes.len() > 1 {
                if items.len() > first && row.is_none_or(|row| !(items.len() - first).is_multiple_of(row)) {
                    return Err(Fault::new(self.cursor.peek().range.clone(), "the row before this one must be full"));
                }
                self.nested(|parser| parser.items(&sizes[1..], items))?;
            } else {
                items.push(self.assignment()?);
            }
            if self.cursor.peek().text != "}" {
                self.cursor.expect(",")?;
            }
        }
        Ok(())
    }

    fn block(&mut self) -> Result<Statement<'t>, Fault> {
        self.cursor.expect("{")?;
        let body = self.statements()?;
        self.cursor.expect("}")?;
        Ok(Statement::Block(body))
    }

    /// A `keyword`, and an expression in parentheses.
    fn head(&mut self, keyword: &str) -> Result<Node<'t>, Fault> {
        self.cursor.expect(keyword)?;
        self.cursor.expect("(")?;
        let node = self.expression()?;
        self.cursor.expect(")")?;
        Ok(node)
    }

    fn conditional(&mut self) -> Result<Statement<'t>, Fault> {
        let mut arms = vec![];
        loop {
            arms.push((self.head("if")?, self.governed()?));
            if !self.cursor.eat("else") {
                return Ok(Statement::If { arms, otherwise: vec![] });
            }
            if self.cursor.peek().text != "if" {
                return Ok(Statement::If { arms, otherwise: self.governed()? });
            }
        }
    }

    fn for_loop(&mut self) -> Result<Statement<'t>, Fault> {
        self.cursor.expect("for")?;
        self.cursor.expect("(")?;
        let mut start = vec![];
        if !self.cursor.eat(";") {
            self.simple(&mut start)?;
        }
        let (condition, step) = (self.optional_until(";")?, self.optional_until(")")?);
        Ok(Statement::Loop(Box::new(Loop { start, condition, step, body: self.governed()?, tests_last: false })))
    }

    fn optional_until(&mut self, end: &str) -> Result<Option<Node<'t>>, Fault> {
        let node = (self.cursor.peek().text != end).then(|| self.expression()).transpose()?;
        self.cursor.expect(end)?;
        Ok(node)
    }

    fn while_loop(&mut self) -> Result<Statement<'t>, Fault> {
        let condition = Some(self.head("while")?);
        Ok(Statement::Loop(Box::new(Loop { condition, body: self.governed()?, ..Loop::default() })))
    }

    fn do_loop(&mut self) -> Result<Statement<'t>, Fault> {
        self.cursor.expect("do")?;
        let (body, condition) = (self.governed()?, Some(self.head("while")?));
        self.semicolon()?;
        Ok(Statement::Loop(Box::new(Loop { condition, body, tests_last: true, ..Loop::default() })))
    }

    fn switch(&mut self) -> Result<Statement<'t>, Fault> {
        let subject = self.head("switch")?;
        self.cursor.expect("{")?;
        let mut sections = vec![];
        while !self.cursor.eat("}") {
            let mut section = Section::default();
            while matches!(self.cursor.peek().text, "case" | "default") {
                match self.cursor.take().text {
                    "case" => section.labels.push(self.assignment()?),
                    _ => section.is_default = true,
                }
                self.cursor.expect(":")?;
            }
            if section.labels.is_empty() && !section.is_default {
                return Err(self.cursor.expected("`case`, `default` or `}`"));
            }
            sections.push(Section { body: self.statements()?, ..section });
        }
        Ok(Statement::Switch(subject, sections))
    }

    fn jump(&mut self) -> Result<Statement<'t>, Fault> {
        let keyword = self.cursor.take();
        let statement = match keyword.text {
            "break" => Statement::Break(keyword.range),
            "continue" => Statement::Continue(keyword.range),
            _ if matches!(self.cursor.peek().text, ";" | "") => Statement::Return(None, keyword.range),
            _ => Statement::Return(Some(self.expression()?), keyword.range),
        };
        self.semicolon()?;
        Ok(statement)
    }
}
