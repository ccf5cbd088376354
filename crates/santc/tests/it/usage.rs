//! Help, completions and wrong usage.

use crate::sandbox::Sandbox;

#[test]
fn every_command_has_an_example_in_its_help() {
    let sandbox = Sandbox::new();
    let help = sandbox.run("--help").ok();
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line.strip_prefix("  ")?.split(' ').next()).collect();
    assert!(commands.contains(&"completions"));
    for command in commands.into_iter().filter(|command| !["", "help"].contains(command)) {
        let help = sandbox.run(&format!("{command} --help")).ok();
        let examples = help.split("Example").nth(1).unwrap_or_default();
        assert!(examples.contains(&format!("santc {command}")), "`{command}` has no example");
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(Sandbox::new().run(&format!("completions {shell}")).ok().contains("max-states"));
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    let sandbox = Sandbox::new();
    sandbox.run("").fails(2, &["Usage"]);
    sandbox.run("completions bash --limit nestin=5").fails(2, &["did you mean `nesting`?"]);
    sandbox.run("completions bash --max-memory lots").fails(2, &["500M"]);
}

#[test]
fn slips_in_options_get_the_right_spelling() {
    let model = "model M(n: int = 1, scale: real = 1) {
        place Up = n;
        timed fail ~ weibull(2, scale) { input Up; }
        timed mend ~ exponential(1) { when Up == 0; output Up; }
        measure up = at(Up, 1);
    }";
    let sandbox = Sandbox::with("m.sant", model);
    sandbox.run("simulate m.sant -p n=2,3").fails(1, &["--sweep n=2,3"]);
    sandbox.run("simulate m.sant -p scale=2,n=3").fails(1, &["a `-p` of its own"]);
    sandbox.run("simulate m.sant --sweep scale=0.1..0.5").fails(1, &["linspace(0.1, 0.5, 5)"]);
    sandbox.run("simulate m.sant --confidence 95").fails(2, &["`95%`"]);
    sandbox.run("simulate m.sant -o m.xlsx").fails(2, &["`.csv`"]);
    sandbox.run("report m.sant -o m.html").fails(1, &["use `--simulate`"]);
}
