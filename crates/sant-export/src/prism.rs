//! The PRISM language: one module with a variable for each place.

use sant_diagnostics::{Diagnostic, Span};
use sant_net::{Type, Value};
use sant_structure::formulas::Range;

use crate::Export;
use crate::commands::{Branch, Command};
use crate::identifiers::comment;
use crate::infix::{Infix, Missing};
use crate::model::{Earnings, Model};

pub fn write(model: &Model) -> Result<Export, Diagnostic> {
    let writer = Writer { model, infix: Infix { terms: &model.terms, name: &|term| model.name_of(term) } };
    let text = writer.file().map_err(|missing| crate::inexpressible("PRISM", missing, Span::NONE))?;
    Ok(Export {
        model: text,
        properties: Some(model.properties.text(model.net, model.is_automaton)),
        states: None,
        warnings: model.warnings(),
    })
}

struct Writer<'a> {
    model: &'a Model<'a>,
    infix: Infix<'a>,
}

/// `line`, with `about` in a comment unless the identifier says it all.
fn annotated(line: String, identifier: &str, about: &str) -> String {
    if identifier == about { line + "\n" } else { format!("{line} // {}\n", comment(about)) }
}

impl Writer<'_> {
    fn file(&self) -> Result<String, Missing> {
        let model = self.model;
        let head = format!("// {}\n{}\n", crate::origin(model.net), if model.is_automaton { "ma" } else { "ctmc" });
        let (constants, variables) = self.declarations();
        let formula =
            |term: &_| Ok(format!("formula {} = {};\n", self.infix.number(*term)?, self.infix.definition(*term)?));
        let formulas = model.formulas.iter().map(formula).collect::<Result<String, Missing>>()?;
        let commands =
            model.commands.iter().map(|(action, it)| self.command(action, it)).collect::<Result<String, _>>()?;
        let module = format!("module {}\n{variables}\n{commands}endmodule\n", model.name);
        let label =
            |(name, condition): &(String, _)| Ok(format!("label \"{name}\" = {};\n", self.infix.number(*condition)?));
        let labels = model.labels.iter().map(label).collect::<Result<String, Missing>>()?;
        let rewards = model.rewards.iter().map(|reward| self.reward(reward)).collect::<Result<Vec<_>, _>>()?;
        let sections = [head, constants, formulas, module, labels].into_iter().chain(rewards);
        Ok(sections.filter(|section| !section.is_empty()).collect::<Vec<_>>().join("\n"))
    }

    fn declarations(&self) -> (String, String) {
        let (net, mut constants, mut variables) = (self.model.net, String::new(), String::new());
        for (place, variable) in net.place_ids().zip(&self.model.variables) {
            let (name, initial, Range { low, high }) = (&variable.name, variable.initial, variable.range);
            let (list, line) = match initial.ty() {
                Type::Real if matches!(initial, Value::Real(x) if !x.is_finite()) => continue,
                Type::Real => (&mut constants, format!("const double {name} = {initial};")),
                Type::Int if variable.is_constant() => (&mut constants, format!("const int {name} = {initial};")),
                Type::Bool if variable.is_constant() => (&mut constants, format!("const bool {name} = {initial};")),
                Type::Int => (&mut variables, format!("    {name} : [{low}..{high}] init {initial};")),
                Type::Bool => (&mut variables, format!("    {name} : bool init {initial};")),
            };
            *list += &annotated(line, name, &net.place_name(place));
        }
        (constants, variables)
    }

    fn command(&self, action: &str, command: &Command) -> Result<String, Missing> {
        let label = if self.model.is_automaton && command.is_timed { "<>".into() } else { format!("[{action}]") };
        let branches = command.branches.iter().map(|branch| self.branch(branch)).collect::<Result<Vec<_>, _>>()?;
        let line = format!("    {label} {} -> {};", self.infix.number(command.guard)?, branches.join(" + "));
        Ok(annotated(line, label.trim_matches(['[', ']']), &command.about))
    }

    fn branch(&self, branch: &Branch) -> Result<String, Missing> {
        let updates = branch.updates.iter().map(|(place, value)| {
            Ok(format!("({}' = {})", self.model.variables[place.index()].name, self.infix.value(*value)?))
        });
        let updates = updates.collect::<Result<Vec<_>, Missing>>()?.join(" & ");
        Ok(format!("{} : {}", self.infix.factor(branch.weight)?, if updates.is_empty() { "true" } else { &updates }))
    }

    fn reward(&self, reward: &Earnings) -> Result<String, Missing> {
        let mut text = format!("rewards \"{}\"\n", reward.name);
        if !self.model.terms.is(reward.rate, 0.0) || reward.impulses.is_empty() {
            text += &format!("    true : {};\n", self.infix.number(reward.rate)?);
        }
        for (command, amount) in &reward.impulses {
            text += &format!("    [{}] true : {};\n", self.model.commands[*command].0, self.infix.number(*amount)?);
        }
        Ok(text + "endrewards\n")
    }
}
