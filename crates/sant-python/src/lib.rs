//! The module `sant._native`: the `sant` crate behind a few calls that take and give JSON.
//!
//! The classes that users see are written in Python, in `python/sant`, and `_native.pyi` there describes this module.

#![cfg(feature = "python")]

mod reply;
mod task;
mod waiting;

/// It only counts until the `santc` command starts its watchdog.
#[global_allocator]
static ALLOCATOR: santc::Counting = santc::Counting;

#[pyo3::pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::sync::Arc;

    use pyo3::exceptions::PyValueError;
    use pyo3::prelude::*;
    use serde_json::json;

    use crate::task::{self, Limits, Task};
    use crate::{reply, waiting};

    /// A checked file.
    #[pyclass(frozen)]
    struct Model(Arc<sant::Model>);

    #[pymethods]
    impl Model {
        fn perform(&self, py: Python, task: &str, explain: Option<Py<PyAny>>) -> PyResult<String> {
            let (task, model): (Task, _) = (parsed(task)?, Arc::clone(&self.0));
            waiting::interruptibly(py, explain, move |session| reply::of(task.perform(&model, session)))
        }
    }

    /// Reads the file at `path`, or checks `text` in its place.
    #[pyfunction]
    fn load(
        py: Python,
        path: PathBuf,
        text: Option<String>,
        libraries: Vec<PathBuf>,
        limits: &str,
    ) -> PyResult<(Option<Model>, String)> {
        let limits: Limits = parsed(limits)?;
        waiting::interruptibly(py, None, move |session| {
            let loaded = task::limited(libraries.into_iter().fold(session, sant::Session::library), &limits)
                .and_then(|session| text.map_or_else(|| session.load(&path), |text| session.parse(&path, &text)));
            match loaded {
                Ok(model) => {
                    let reply = reply::of(Ok((json!(null), model.warnings())));
                    (Some(Model(Arc::new(model))), reply)
                }
                Err(error) => (None, reply::of(Err(error))),
            }
        })
    }

    #[pyfunction]
    fn translate(py: Python, path: PathBuf) -> PyResult<String> {
        waiting::interruptibly(py, None, move |session| reply::of(session.import(path).map(reply::plain)))
    }

    #[pyfunction]
    fn read_results(py: Python, text: &str) -> String {
        py.detach(|| reply::of(sant::read_results(text).map(|results| (reply::results(&results), Vec::new()))))
    }

    #[pyfunction]
    fn write_results(py: Python, results: &str, format: &str) -> PyResult<String> {
        let format =
            task::result_format(format).ok_or_else(|| PyValueError::new_err(format!("no format `{format}`")))?;
        py.detach(|| Ok(sant::write_results(&parsed(results)?, format)))
    }

    /// The `page`, the `fragment` or the `plots` of a report.
    #[pyfunction]
    fn report(
        py: Python,
        results: &str,
        part: String,
        model: Option<PyRef<Model>>,
        against: Option<String>,
    ) -> PyResult<String> {
        let (results, model): (sant::Results, _) = (parsed(results)?, model.map(|model| Arc::clone(&model.0)));
        waiting::interruptibly(py, None, move |_| {
            let report = model.as_deref().into_iter().fold(sant::Report::new(&results), sant::Report::source);
            let report = against.as_deref().into_iter().fold(report, sant::Report::against);
            let plot = |plot: sant::Plot| json!([plot.model, plot.measure, plot.against, plot.svg]);
            match part.as_str() {
                "page" => report.page(),
                "fragment" => report.fragment(),
                _ => report.plots().into_iter().map(plot).collect::<serde_json::Value>().to_string(),
            }
        })
    }

    /// The `santc` command. It takes over the signals of the process, and may end it.
    #[pyfunction]
    fn command(py: Python, arguments: Vec<OsString>, program: PathBuf) -> u8 {
        py.detach(|| santc::main(arguments.into_iter(), Some(program)))
    }

    #[pyfunction]
    fn version() -> &'static str {
        env!("CARGO_PKG_VERSION")
    }

    fn parsed<T: serde::de::DeserializeOwned>(json: &str) -> PyResult<T> {
        // The user has not seen the text, so the place within it would tell nothing.
        let reason = |error: serde_json::Error| error.to_string().split(" at line ").next().map(str::to_owned);
        serde_json::from_str(json).map_err(|error| PyValueError::new_err(reason(error)))
    }
}
