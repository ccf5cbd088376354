//! Results as Markdown and LaTeX, and with many parameters.

use pulldown_cmark::{Event, Options, Parser, Tag};

use crate::sandbox::Sandbox;

const NAME: &str = r"[*a*](b) | <i>_c_</i> \input{x} 5% & $λ^2$ --#~";

fn awkward() -> Sandbox {
    let model =
        format!("model `1. M`(n: int = 1) {{ require n > 0; place P = n; measure `{NAME}` = steady(P) * 2.5e-7; }}");
    Sandbox::with("m.sant", model)
}

#[test]
fn a_markdown_reader_finds_a_table_and_the_names_as_text() {
    let sandbox = awkward();
    sandbox.run("solve m.sant -o r.md").ok();
    let (written, mut text, mut cells) = (sandbox.read("r.md"), String::new(), 0);
    for event in Parser::new_ext(&written, Options::all() - Options::ENABLE_SMART_PUNCTUATION) {
        match event {
            Event::Text(piece) => text += &piece,
            Event::Start(Tag::TableCell) => cells += 1,
            Event::Start(Tag::Paragraph | Tag::Table(_) | Tag::TableHead | Tag::TableRow) | Event::End(_) => {}
            markup => panic!("{markup:?} in\n{written}"),
        }
    }
    assert!(text.starts_with("1. M(n = 1)") && text.contains(&format!("{NAME}2.5e-7")) && cells == 6, "{written}");
}

#[test]
fn latex_has_numbers_as_formulas_and_names_as_text() {
    let sandbox = awkward();
    sandbox.run("solve m.sant --sweep n=1,0 -o r.tex").fails(1, &[]);
    let written = sandbox.read("r.tex");
    let name = r"{[}{*}a{*}](b) \textbar{} \textless{}i\textgreater{}\_c\_\textless{}/i\textgreater{} \textbackslash{}input\{x\} 5\% \& \$$\lambda$\textasciicircum{}2\$ -{}-\#\textasciitilde{}";
    let table = format!(
        "\\begin{{tabular}}{{ll}}\n\\hline\nn & {name} \\\\\n\\hline\n$1$ & $2.5 \\times 10^{{-7}}$ \\\\\n$0$ & failed: "
    );
    assert!(written.contains(&table), "{written}");
}

#[test]
fn many_parameters_make_no_long_line() {
    let parameters: Vec<String> = (0..80).map(|number| format!("parameter_{number}: real = 0.5")).collect();
    let sum: Vec<String> = (0..80).map(|number| format!("parameter_{number}")).collect();
    let model = format!(
        "model M({}, n: int = 1) {{ place P = n; timed t ~ exponential(1) {{ input P; }} measure m =\n{}; measure p = at(P, 1); }}",
        parameters.join(",\n"),
        sum.join("\n+ ")
    );
    let sandbox = Sandbox::with("m.sant", model);
    for format in ["table", "markdown", "latex"] {
        let run = sandbox.run(&format!("solve m.sant --sweep n=1,50 --max-states 10 --no-reduce --format {format}"));
        let run = run.fails(1, &["in experiment 2: M(n = 50)"]);
        assert!(run.stdout.contains("79 = 0.5") && run.stdout.lines().all(|line| line.len() < 140), "{}", run.stdout);
    }
}
