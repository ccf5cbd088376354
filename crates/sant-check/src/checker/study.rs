//! Checks studies and tests, which give a model its arguments.

use rustc_hash::FxHashMap;
use sant_diagnostics::{Diagnostic, Span};
use sant_syntax::ast;

use super::Checker;
use super::context::{Context, Site};
use crate::declare::declared_twice;
use crate::hir::{Expect, Experiment, Study};
use crate::program::{Meaning, ModuleId};
use crate::{DefinitionId, DefinitionKind, Snapshot, TemplateId, Test, Ty, codes};

impl<'p> Checker<'p> {
    pub(super) fn study(&mut self, source: &ast::Study) -> Study {
        let mut study = Study::default();
        let Some(template) = self.cx.template else { return study };
        let (mut experiments, mut axes) = (FxHashMap::default(), FxHashMap::default());
        let mut counts = FxHashMap::default();
        for line in &source.lines {
            match line {
                ast::StudyLine::Draw { parameter, law, args } => {
                    self.refuse_repeat(&mut axes, parameter);
                    study.draws.extend(self.draw(template, parameter, law, args));
                }
                ast::StudyLine::Samples { word, .. } if word.text != "samples" => self.report(
                    Diagnostic::new(
                        codes::MISPLACED,
                        "a study gives a parameter its values with `in`, or draws it with `~`",
                    )
                    .label(word.span, "expected `in` or `~` after this"),
                ),
                ast::StudyLine::Samples { word, count } => {
                    self.refuse_repeat(&mut counts, word);
                    study.samples = Some(self.constant(*count, &Ty::INT, "the number of samples"));
                }
                ast::StudyLine::Axis(ast::Binder { name, list }) => {
                    let Some(parameter) = self.axis_parameter(template, name) else { continue };
                    self.refuse_repeat(&mut axes, name);
                    let ty = self.program[parameter].ty().clone().list();
                    study.axes.push((parameter, self.constant(*list, &ty, "the values of a study")));
                }
                ast::StudyLine::Experiment(call) => {
                    self.refuse_repeat(&mut experiments, &call.name);
                    let values = self.template_arguments(template, &call.args, true).unwrap_or_default();
                    let pairs = self.program[template].definitions.iter().zip(values);
                    let arguments = pairs.filter_map(|(parameter, value)| Some((*parameter, value?))).collect();
                    study.experiments.push(Experiment { name: call.name.text.clone(), arguments });
                }
            }
        }
        let has_draws = source.lines.iter().any(|line| matches!(line, ast::StudyLine::Draw { .. }));
        if let Some(word) = counts.values().next().filter(|_| !has_draws) {
            let fault = Diagnostic::new(codes::MISPLACED, "the study has a number of samples, and draws nothing");
            self.report(fault.label(*word, "this has no effect").help("draw a parameter with `rate ~ uniform(1, 2);`"));
        }
        for (parameter, value) in study.experiments.iter().flat_map(|experiment| &experiment.arguments) {
            let name = self.program[*parameter].name.as_str();
            if let Some(axis) = axes.get(name) {
                self.report(
                    Diagnostic::new(codes::DUPLICATE, format!("the study sets `{name}` in two ways"))
                        .label(value.span, "an experiment sets it")
                        .label(*axis, "and this line varies it for every experiment"),
                );
            }
        }
        study
    }

    fn draw(
        &mut self,
        template: TemplateId,
        name: &ast::Name,
        law: &ast::Name,
        args: &ast::Args,
    ) -> Option<crate::hir::Draw> {
        let (parameter, span) = (self.axis_parameter(template, name)?, law.span.to(args.span));
        if *self.program[parameter].ty() != Ty::REAL {
            let fault = Diagnostic::new(codes::TYPE, format!("`{}` is not a `real`, so it cannot be drawn", name.text));
            self.report(fault.label(span, "this gives reals"));
        }
        let mut arguments = Vec::new();
        for arg in &args.list {
            let value = self.constant(arg.value, &Ty::REAL, "an argument of a distribution");
            arguments.push((arg.name.as_ref().map(|name| name.text.as_str()), value));
        }
        let has_names = args.list.iter().any(|arg| arg.name.is_some());
        let resolved = crate::Law::resolve(&law.text, arguments);
        let (law, arguments) = resolved.map_err(|fault| self.report(fault.label(span, "here"))).ok()?;
        Some(crate::hir::Draw { parameter, law, arguments, has_names, span })
    }

    fn axis_parameter(&mut self, template: TemplateId, name: &ast::Name) -> Option<DefinitionId> {
        match self.program.find(template, &name.text, DefinitionKind::Parameter) {
            Ok(parameter) => {
                self.uses.record(name.span, Meaning::Definition(parameter));
                return Some(parameter);
            }
            Err(fault) => {
                let mut fault = fault.label(name.span, "a study varies the model's parameters");
                fault.labels.reverse();
                self.report(fault);
            }
        }
        None
    }

    fn refuse_repeat<'a>(&mut self, seen: &mut FxHashMap<&'a str, Span>, name: &'a ast::Name) {
        if let Some(first) = seen.insert(&name.text, name.span) {
            self.report(declared_twice(name, first));
        }
    }

    /// Checks the tests of every module, and gives those of the root.
    pub(super) fn tests(&mut self) -> Vec<Test> {
        let mut tests = Vec::new();
        for (module, parsed) in self.syntax.modules.iter().enumerate() {
            let mut names = FxHashMap::default();
            tests.clear();
            for item in &parsed.tree.items {
                let ast::ItemKind::Test(test) = &item.kind else { continue };
                self.refuse_repeat(&mut names, &test.name);
                self.cx = Context::new(ModuleId::new(module), &parsed.tree.exprs, None, Site::Net);
                tests.extend(self.test(test, item));
            }
        }
        tests
    }

    fn test(&mut self, test: &ast::Test, item: &ast::Item) -> Option<Test> {
        let template = self.template_named(&test.template.name)?;
        let application = self.application(template, &test.template);
        (self.cx.template, self.cx.site) = (Some(template), Site::Expect);
        self.uses.record_test(item.span, template);
        let (name, span, doc) = (test.name.text.clone(), test.name.span, item.doc.clone());
        let mut checked =
            Test { name, span, doc, application, expects: Vec::new(), refusal: None, snapshot: Snapshot::Whole };
        test.lines.iter().for_each(|line| self.test_line(line, &mut checked));
        if let Some((refusal, _)) = checked.refusal {
            if let Some(other) = test.lines.iter().find(|line| line.span != refusal) {
                self.report(
                    Diagnostic::new(codes::MISPLACED, "a test that expects a `require` to fail has no net")
                        .label(other.span, "this needs one")
                        .label(refusal, "expected here"),
                );
            }
            checked.snapshot = Snapshot::None;
        }
        Some(checked)
    }

    fn test_line(&mut self, line: &ast::TestLine, test: &mut Test) {
        match &line.kind {
            ast::TestLineKind::Expect { condition, within } => {
                let condition = self.typed(*condition, &Ty::BOOL);
                self.refuse_marking(&condition);
                let within = within.map(|within| self.constant(within, &Ty::REAL, "a tolerance"));
                test.expects.push(Expect { condition, within, span: line.span });
            }
            ast::TestLineKind::Refusal(words) => test.refusal = Some((line.span, words.clone())),
            ast::TestLineKind::Snapshot(_) if test.snapshot != Snapshot::Whole => {
                let fault = Diagnostic::new(codes::MISPLACED, "a test has at most one `snapshot` line");
                self.report(fault.label(line.span, "a second one"));
            }
            ast::TestLineKind::Snapshot(kind) => match kind.text.as_str() {
                "none" => test.snapshot = Snapshot::None,
                "interface" => test.snapshot = Snapshot::Interface,
                other => self.report(
                    Diagnostic::new(codes::UNKNOWN_NAME, format!("there is no kind of snapshot `{other}`"))
                        .label(kind.span, "expected `none` or `interface`"),
                ),
            },
        }
    }
}
