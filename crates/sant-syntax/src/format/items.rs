//! The layout of a file, its items, and the members of a template.

use super::layout::Op;
use super::writer::Writer;
use crate::ast::*;
use crate::token::Kind;

impl Writer<'_> {
    pub fn file(&mut self, file: &File) {
        let is_template = |item: &Item| matches!(item.kind, ItemKind::Template(_) | ItemKind::Interface(_));
        let mut previous = None;
        for item in &file.items {
            if let Some(previous) = previous.replace(item) {
                self.space_or_break();
                self.blank_line(is_template(previous) || is_template(item));
            }
            self.line(|w| w.item(item));
        }
        self.comments();
    }

    /// Writes one item, member, clause or statement, with its `;`. Braces within braces are never on one line.
    pub fn line(&mut self, write: impl FnOnce(&mut Self)) {
        self.group(|w| {
            write(w);
            if !matches!(w.last, Kind::Semicolon | Kind::CloseBrace) && w.peek().kind == Kind::Semicolon {
                w.token();
            }
        });
        if self.last == Kind::CloseBrace {
            self.ops.push(Op::Force);
        }
    }

    /// Writes braces and the lines between them. No more than `most_inline` may share a row.
    pub fn body<T>(&mut self, lines: &[T], most_inline: usize, write: impl Fn(&mut Self, &T)) {
        self.until_kind(Kind::OpenBrace);
        if lines.len() > most_inline {
            self.ops.push(Op::Force);
        }
        self.bracketed(true, |w| w.lines(lines, write));
    }

    pub fn lines<T>(&mut self, lines: &[T], write: impl Fn(&mut Self, &T)) {
        for (position, line) in lines.iter().enumerate() {
            if position > 0 {
                self.space_or_break();
                self.blank_line(false);
            }
            self.line(|w| write(w, line));
        }
    }

    fn item(&mut self, item: &Item) {
        match &item.kind {
            ItemKind::Use(declaration) => self.imports(declaration),
            ItemKind::Let(definition) => self.definition(definition),
            ItemKind::Fn(function) => self.function(function),
            ItemKind::Template(template) => {
                self.params(&template.name, &template.params);
                self.body(&template.members, 0, Self::member);
            }
            ItemKind::Enum(declared) => self.braced_list(&declared.variants, |w, it| w.until(it.name.span.end)),
            ItemKind::Record(record) => self.braced_list(&record.fields, Self::param),
            ItemKind::Interface(interface) => self.body(&interface.members, 0, |w, member| {
                if let ListedKind::Fn { params, .. } = &member.kind {
                    w.params(&member.name, params);
                }
                w.until_kind(Kind::Semicolon);
            }),
            ItemKind::Test(test) => {
                self.call(&test.template);
                if self.peek().kind == Kind::OpenBrace {
                    self.body(&test.lines, 0, Self::test_line);
                }
            }
            ItemKind::Error(_) => {}
        }
    }

    fn imports(&mut self, declaration: &Use) {
        self.until(declaration.module.last().map_or(0, |name| name.span.end));
        self.token();
        match &declaration.imports {
            Imports::Named(imports) if self.peek().kind == Kind::OpenBrace => {
                self.listed(imports, true, |w, import| w.until(import.alias.as_ref().unwrap_or(&import.name).span.end));
                self.token();
            }
            _ => self.until_kind(Kind::Semicolon),
        }
    }

    /// Braces around a list, which has a row for each item and ends in a comma if it does not fit on one.
    fn braced_list<T>(&mut self, items: &[T], write: impl Fn(&mut Self, &T)) {
        self.until_kind(Kind::OpenBrace);
        self.bracketed(true, |w| {
            w.separated(items, false, write);
            w.ops.push(Op::TrailingComma);
        });
    }

    fn test_line(&mut self, line: &TestLine) {
        let TestLineKind::Expect { condition, within } = line.kind else { return self.until_kind(Kind::Semicolon) };
        self.expr(condition);
        if let Some(tolerance) = within {
            self.hanging(|w| w.expr(tolerance));
        }
    }

    fn params(&mut self, owner: &Name, params: &[Param]) {
        self.until(owner.span.end);
        if self.peek().kind == Kind::OpenParen {
            self.listed(params, false, Self::param);
        }
    }

    fn param(&mut self, param: &Param) {
        self.until(param.ty.span.end);
        param.default.into_iter().for_each(|default| self.expr(default));
    }

    fn function(&mut self, function: &Function) {
        self.params(&function.name, &function.params);
        match &function.body {
            FunctionBody::Procedure(block) => self.body(&block.stmts, 1, Self::stmt),
            FunctionBody::Value { statements: None, result, .. } => self.value(*result),
            FunctionBody::Value { statements: Some(block), result, .. } => {
                let lines: Vec<_> = block.stmts.iter().map(Some).chain([None]).collect();
                self.body(&lines, 1, |w, line| match line {
                    Some(stmt) => w.stmt(stmt),
                    None => w.expr(*result),
                });
            }
        }
    }

    fn definition(&mut self, definition: &Let) {
        self.family(definition.family.as_ref());
        self.value(definition.value);
    }

    pub fn family(&mut self, family: Option<&Family>) {
        let Some(family) = family else { return };
        self.until(family.span.start);
        self.enclosed(|w| {
            w.separated(&family.binders, false, |w, binder| w.expr(binder.list));
            if let Some(filter) = family.filter {
                if !family.binders.is_empty() {
                    w.space_or_break();
                }
                w.expr(filter);
            }
        });
    }

    fn member(&mut self, member: &Member) {
        match &member.kind {
            MemberKind::Let(definition) | MemberKind::Measure(definition) => self.definition(definition),
            MemberKind::Fn(function) => self.function(function),
            MemberKind::Require(condition) | MemberKind::Invariant(condition) => {
                self.expr(condition.condition);
                if condition.message.is_some() {
                    self.token();
                    self.hanging(Self::token);
                }
            }
            MemberKind::Place(place) => self.place(place),
            MemberKind::Activity(activity) => self.activity(activity),
            MemberKind::Part(part) => self.part(part),
            MemberKind::Reward(reward) => self.reward(reward),
            MemberKind::Study(study) => self.body(&study.lines, 1, |w, line| match line {
                StudyLine::Draw { args, .. } => w.args(args),
                StudyLine::Samples { count, .. } => w.expr(*count),
                StudyLine::Axis(binder) => w.expr(binder.list),
                StudyLine::Experiment(call) => w.call(call),
            }),
            MemberKind::Error(_) => {}
        }
    }

    fn reward(&mut self, reward: &Reward) {
        self.family(reward.family.as_ref());
        self.body(&reward.lines, 2, |w, line| {
            match &line.trigger {
                Trigger::While(condition) => w.expr(*condition),
                Trigger::On(activity) => w.path(activity),
            }
            w.value(line.value);
        });
    }

    fn place(&mut self, place: &Place) {
        match &place.indices {
            Some(PlaceIndices::Family(family)) => self.family(Some(family)),
            Some(PlaceIndices::List(list)) => self.expr(*list),
            None => {}
        }
        match place.initial {
            Some(initial) => self.value(initial),
            None => self.until_kind(Kind::Semicolon),
        }
    }

    fn part(&mut self, part: &Part) {
        match &part.kind {
            PartKind::Join(family) => self.family(family.as_ref()),
            PartKind::Rep(count) => self.expr(*count),
        }
        self.call(&part.template);
        if part.sharing.is_empty() {
            return;
        }
        let are_names = part.sharing.iter().all(|share| !matches!(share.kind, ShareKind::Bind { .. }));
        self.hanging(|w| {
            w.token();
            if are_names || part.sharing.len() == 1 {
                w.indented(|w| w.separated(&part.sharing, true, Self::share));
            } else {
                w.hanging(|w| w.separated(&part.sharing, false, Self::share));
            }
        });
    }

    fn share(&mut self, share: &Share) {
        if let ShareKind::Bind { indices, outer, .. } = &share.kind {
            match indices {
                Some(ShareIndices::Family(family)) => self.family(Some(family)),
                Some(ShareIndices::At(indices)) => indices.iter().for_each(|index| self.expr(*index)),
                None => {}
            }
            self.path(outer);
        }
        self.until(share.span.end);
    }
}
