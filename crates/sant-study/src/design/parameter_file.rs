//! The file of `--params`, whichever its format: named columns, and a row of cells for each experiment.

use std::path::Path;

use sant_check::{Program, TemplateId, Ty};
use sant_diagnostics::{Diagnostic, Limit};
use sant_expand::Experiment;
use sant_net::Argument;
use sant_sheet::{Cell, Convention, Headings, Reading, Row, Sheet, is_total};

use super::{Evaluator, records};
use crate::codes::{DOUBTFUL_SHEET, PARAMETER_FILE};
use crate::{Environment, files};

pub struct ParameterFile {
    name: String,
    /// One for each experiment. A parameter that has no cell keeps its default.
    rows: Vec<Row>,
    convention: Convention,
    pub warnings: Vec<Diagnostic>,
}

pub(super) fn refusal(message: impl Into<String>) -> Diagnostic {
    Diagnostic::new(PARAMETER_FILE, message)
}

impl ParameterFile {
    /// Reads the file at `path`, in which every name must be a parameter of one of the `models`.
    pub fn read(
        path: &Path,
        program: &Program,
        models: &[TemplateId],
        environment: &mut Environment,
    ) -> Result<Self, Diagnostic> {
        let (name, limits) = (files::name(path), environment.limits);
        let text = files::read_text(environment.host, path, limits).map_err(|error| match path.extension() {
            Some(kind) if ["xlsx", "xls", "ods"].iter().any(|other| kind == *other) => {
                error.help("save the sheet as CSV")
            }
            _ => error,
        })?;
        let file = environment.sources.add(&name, &text.text);
        let parameters = models.iter().flat_map(|model| &program[*model].parameters).map(|found| found.name.as_str());
        let parameters: Vec<&str> = parameters.collect::<indexmap::IndexSet<_>>().into_iter().collect();
        let headings =
            Headings { names: &parameters, noun: "parameter", error: PARAMETER_FILE, warning: DOUBTFUL_SHEET };
        let mut read = match records::notation(path, &text.text) {
            Some(notation) => {
                let rows = records::read(notation, &name, &text.text, file, &headings)?;
                ParameterFile { name, rows, convention: Convention::Point, warnings: Vec::new() }
            }
            None => {
                let most = limits.get(Limit::Experiments) as usize + 1;
                let Sheet { rows, convention, warnings } = Sheet::read(&name, &text.text, file, &headings, most)?;
                ParameterFile { name, rows, convention, warnings }
            }
        };
        limits.check(Limit::Experiments, read.rows.len() as u64)?;
        if read.rows.is_empty() {
            return Err(refusal(format!("`{}` has no experiments", read.name)));
        }
        read.doubt_names(text.style.is_guessed());
        Ok(read)
    }

    /// Warns of a last row that seems to hold totals, and of a name that is read in a code page that is a guess.
    fn doubt_names(&mut self, is_guessed: bool) {
        if let Some(total) = self.rows.last().and_then(|row| row.name.as_ref()).filter(|name| is_total(name)) {
            let message = format!("the last row of `{}`, `{total}`, is run as an experiment", self.name);
            self.warnings.push(Diagnostic::new(DOUBTFUL_SHEET, message).help("a row that begins with `#` is left out"));
        }
        if let Some(name) =
            self.rows.iter().filter_map(|row| row.name.as_ref()).find(|name| is_guessed && !name.is_ascii())
        {
            let message = format!("`{}` is not UTF-8, and is read as Windows-1252, which gives `{name}`", self.name);
            self.warnings.push(Diagnostic::new(DOUBTFUL_SHEET, message).help("if that is wrong, save it as UTF-8"));
        }
    }

    /// The parameters that it sets.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let names = self.rows.iter().flat_map(|row| &row.cells).map(|(name, _)| name.as_str());
        names.collect::<indexmap::IndexSet<_>>().into_iter()
    }

    /// The values of each row, for the parameters that are free to vary.
    pub(super) fn rows(
        &self,
        evaluator: &mut Evaluator,
        is_free: &dyn Fn(&str) -> bool,
    ) -> Result<Vec<Experiment>, Vec<Diagnostic>> {
        let mut experiments = Vec::new();
        for (position, row) in self.rows.iter().enumerate() {
            let mut arguments = Vec::new();
            for (name, cell) in row.cells.iter().filter(|(name, _)| is_free(name)) {
                let place =
                    |error: Diagnostic| vec![error.note(format!("in experiment {} of `{}`", position + 1, self.name))];
                arguments.push((name.clone(), self.value(evaluator, name, cell).map_err(place)?));
            }
            experiments.push(Experiment { name: row.name.clone(), arguments });
        }
        Ok(experiments)
    }

    /// A cell is a number or a truth value as a spreadsheet writes it, or else an expression.
    fn value(&self, evaluator: &mut Evaluator, name: &str, cell: &Cell) -> Result<Argument, Diagnostic> {
        // A string is the cell as it stands, even if it looks like a number.
        if evaluator.ty(name) == Some(&Ty::Text) && !cell.text.starts_with('"') {
            return Ok(Argument::Text(cell.text.as_str().into()));
        }
        match cell.read(name, evaluator.ty(name).and_then(Ty::scalar), self.convention, PARAMETER_FILE)? {
            Reading::Value(value) => Ok(Argument::Scalar(value)),
            Reading::Expression(text) => evaluator.argument("--params", name, &text).map_err(|errors| {
                let why = errors.iter().find(|error| error.is_error()).map_or("", |error| &error.message);
                cell.refusal(name, why, PARAMETER_FILE)
            }),
        }
    }
}
