//! Writes the files of a Möbius project as Möbius does, with its escapes and its wrapped lines.

use crate::sandbox::Sandbox;

fn class(id: &str, content: &str) -> String {
    format!("<class id=\"Mobius.{id}\">\n{content}</class>\n")
}

/// Long strings are wrapped every 60 characters, even inside an entity.
pub fn string(id: &str, text: &str) -> String {
    let escapes = [("\\", "\\\\"), ("\n", "\\n"), ("\t", "\\t"), ("&", "&amp;"), ("<", "&lt;"), (">", "&gt;")];
    let text: Vec<_> =
        escapes.iter().fold(text.to_string(), |text, (from, to)| text.replace(from, to)).chars().collect();
    let lines: Vec<String> = text.chunks(60).map(|line| line.iter().collect()).collect();
    let text = if lines.len() > 1 { format!("\n\t\t{}\n\t", lines.join("\n\t\t")) } else { lines.concat() };
    format!("<string id=\"{id}\">{text}</string>\n")
}

pub fn value(kind: &str, id: &str, value: impl std::fmt::Display) -> String {
    format!("<{kind} id=\"{id}\">{value}</{kind}>\n")
}

fn numbered(items: &[&str]) -> String {
    items.iter().enumerate().map(|(position, item)| string(&position.to_string(), item)).collect()
}

fn vector(id: &str, items: &[&str]) -> String {
    value("vector", id, numbered(items))
}

fn point(id: &str, y: i32) -> String {
    value("point", id, value("int", "x", 100) + &value("int", "y", y))
}

fn vertex(kind: &str, name: &str, content: &str) -> String {
    let base = class("BaseClasses.BasePanelObjectClass", &string("Name", name)) + &point("CenterPoint", 100);
    class(kind, &(class("BaseClasses.BaseVertexClass", &base) + content))
}

fn edge(from: &str, to: &str, y: i32) -> String {
    let points = value("vector", "PointList", point("0", y) + &point("1", 0));
    class("BaseClasses.BaseEdgeClass", &(string("StartVertex", from) + &string("FinishVertex", to) + &points))
}

fn file(kind: &str, name: &str, content: &str) -> String {
    let base = class("BaseClasses.BaseInterfaceClass", &(string("ModelName", name) + content));
    format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}", class(kind, &base))
}

/// The two vectors of variables that are given as `double x`.
fn variables(names_id: &str, types_id: &str, variables: &[&str]) -> String {
    let (types, names): (Vec<_>, Vec<_>) = variables.iter().map(|one| one.rsplit_once(' ').unwrap()).unzip();
    vector(names_id, &names) + &vector(types_id, &types)
}

fn editor(panel: &str, globals: &[&str]) -> String {
    let globals = variables("LocalGlobalNamesList", "LocalGlobalTypesList", globals);
    class("BaseClasses.BaseEditorClass", &(class("BaseClasses.BasePanelClass", panel) + &globals))
}

#[derive(Clone, Default)]
pub struct San {
    types: String,
    panel: String,
    pub globals: Vec<&'static str>,
    pub initialization: String,
}

impl San {
    fn add(mut self, object: String) -> San {
        self.panel += &object;
        self
    }

    pub fn globals(self, globals: &[&'static str]) -> San {
        San { globals: globals.into(), ..self }
    }

    pub fn initialized(self, code: &str) -> San {
        San { initialization: code.into(), ..self }
    }

    pub fn place(self, name: &str, initial: &str) -> San {
        self.add(vertex("AtomicModels.San.PlacePanelObject", name, &string("InitialState", initial)))
    }

    pub fn extended(self, name: &str, ty: &str, initial: &[&str]) -> San {
        let place = vertex("AtomicModels.San.PlacePanelObject", name, &value("int", "InitialState", 0));
        self.add(class(
            "AtomicModels.San.ExtendedPlacePanelObject",
            &(place + &string("type", ty) + &numbered(initial)),
        ))
    }

    fn define(mut self, kind: &str, name: &str, content: &str) -> San {
        let base = class("BaseClasses.BaseTypedefinitionClass", &string("name", name));
        self.types += &class(&format!("AtomicModels.San.{kind}"), &(base + content));
        self
    }

    pub fn array(self, name: &str, size: &str, of: &str, has_common_value: bool) -> San {
        let common = value("boolean", "CommonInitialValue", has_common_value);
        self.define(
            "SanArrayTypedefinition",
            name,
            &(string("FieldCountStr", size) + &common + &string("baseType", of)),
        )
    }

    pub fn structure(self, name: &str, fields: &[&str]) -> San {
        let field = |field: &&str| {
            let (ty, name) = field.split_once(' ').unwrap();
            class("AtomicModels.San.SanStructTypedefinition$StructField", &(string("type", ty) + &string("name", name)))
        };
        self.define("SanStructTypedefinition", name, &fields.iter().map(field).collect::<String>())
    }

    pub fn input_gate(self, name: &str, predicate: &str, function: &str) -> San {
        let code = string("Predicate", predicate) + &string("Function", function);
        self.add(vertex("AtomicModels.San.InputGatePanelObject", name, &code))
    }

    pub fn output_gate(self, name: &str, function: &str) -> San {
        self.add(vertex("AtomicModels.San.OutputGatePanelObject", name, &string("Function", function)))
    }

    /// `delay` is the distribution's name and its parameters, or empty; `rest` holds further fields.
    pub fn activity(self, name: &str, delay: &[&str], cases: &[&str], rest: &str) -> San {
        let cases = value("int", "NumberOfCases", cases.len()) + &vector("CaseDistributions", cases);
        let activity = vertex("AtomicModels.San.ActivityPanelObject", name, &cases);
        let Some((distribution, parameters)) = delay.split_first() else {
            return self.add(class("AtomicModels.San.InstantaneousActivityPanelObject", &activity));
        };
        let function = string("Name", distribution) + &vector("Parameters", parameters);
        let function = class("BaseClasses.Distributions.DistributionFunction", &function);
        self.add(class("AtomicModels.San.TimedActivityPanelObject", &(activity + &function + rest)))
    }

    pub fn timed(self, name: &str, rate: &str) -> San {
        self.activity(name, &["Exponential", rate], &[""], "")
    }

    /// Arcs along a path such as `Up fail Down`.
    pub fn arcs(self, path: &str) -> San {
        let names: Vec<_> = path.split(' ').collect();
        self.add(names.windows(2).map(|pair| edge(pair[0], pair[1], 100)).collect())
    }

    /// An arc that starts `offset` pixels below the centre of an activity.
    pub fn case_arc(self, from: &str, offset: i32, to: &str) -> San {
        self.add(edge(from, to, 100 + offset))
    }

    pub fn xml(&self, name: &str) -> String {
        let types = class("AtomicModels.San.SanTypeManager", &self.types);
        let info =
            class("AtomicModels.San.SanInfoClass", &(types + &string("CustomInitialization", &self.initialization)));
        file("AtomicModels.San.SanInterface", name, &(info + &editor(&self.panel, &self.globals)))
    }

    pub fn save(&self, sandbox: &Sandbox, name: &str) {
        sandbox.write(&format!("p/Atomic/{name}/{name}.san"), self.xml(name));
    }
}

/// A unit that fails at rate `lambda` and is repaired at rate 3.
pub fn unit(lambda: &str) -> San {
    San::default()
        .place("Up", "1")
        .place("Down", "0")
        .timed("fail", lambda)
        .timed("repair", "3")
        .arcs("Up fail Down repair Up")
}

pub fn leaf(name: &str, model: &str) -> String {
    vertex("ComposedModels.Common.AtomicPanelObject", name, &string("Model Name", model))
}

pub fn rep(name: &str, count: &str, child: &str, shared: &[&str]) -> String {
    let shared: String = shared.iter().map(|place| string("RepSharingInfoElement", place)).collect();
    vertex("ComposedModels.RepJoin.RepPanelObject", name, &(string("RepCount", count) + &shared))
        + &edge(name, child, 0)
}

pub fn join(name: &str, children: &[&str], shared: &[(&str, &[&str])]) -> String {
    let variable = |(name, paths): &(&str, &[&str])| {
        string("NewSharedObjName", name)
            + &value("boolean", "actionFlag", false)
            + &vector("FullAccessPathStrings", paths)
    };
    let edges: String = children.iter().map(|child| edge(name, child, 0)).collect();
    vertex("ComposedModels.Common.JoinPanelObject", name, &shared.iter().map(variable).collect::<String>()) + &edges
}

pub fn compose(sandbox: &Sandbox, name: &str, vertices: &[String], globals: &[&str]) {
    let text = file("ComposedModels.RepJoin.RepJoinInterface", name, &editor(&vertices.concat(), globals));
    sandbox.write(&format!("p/Composed/{name}/{name}.cmp"), text);
}

#[derive(Clone, Default)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub models: Vec<&'a str>,
    pub rate: &'a str,
    pub impulses: Vec<(&'a str, &'a str)>,
    pub kind: u8,
    pub times: Vec<(&'a str, &'a str)>,
    pub rest: String,
}

pub fn steady<'a>(name: &'a str, models: &[&'a str], rate: &'a str) -> Variable<'a> {
    Variable { name, models: models.into(), rate, kind: 3, ..Variable::default() }
}

pub fn reward(sandbox: &Sandbox, name: &str, top: &str, variables: &[Variable]) {
    let variable = |variable: &Variable| {
        let (actions, impulses): (Vec<_>, Vec<_>) = variable.impulses.iter().copied().unzip();
        let (starts, stops): (Vec<_>, Vec<_>) = variable.times.iter().copied().unzip();
        let fields = [
            string("Name", variable.name),
            vector("AffectingModelList", &variable.models),
            vector("AffectingActionsList", &actions),
            vector("ImpulseFunctionsList", &impulses),
            string("RewardFunction", variable.rate),
            value("int", "Type", variable.kind),
            vector("StartTimes", &starts),
            vector("StopTimes", &stops),
        ];
        class("RewardModels.pvs.VariableInfo", &(fields.concat() + &variable.rest))
    };
    let info = variables.iter().map(variable).collect::<String>() + &string("TopModelName", top);
    let text = file("RewardModels.pvs.PVInterface", name, &class("RewardModels.pvs.PVInfo", &info));
    sandbox.write(&format!("p/Reward/{name}/{name}.pvm"), text);
}

fn study(reward: &str, globals: &[&str], active: &[bool]) -> String {
    let active: String = active.iter().map(|is_active| value("boolean", "0", is_active)).collect();
    string("PVModelName", reward)
        + &value("vector", "ActiveExpVector", active)
        + &variables("GVNameVector", "GVTypeStringVector", globals)
}

pub fn range_study(sandbox: &Sandbox, name: &str, reward: &str, ranges: &[(&str, &[&str])], active: &[bool]) {
    let globals: Vec<_> = ranges.iter().map(|(global, _)| *global).collect();
    let values: String = ranges.iter().map(|(_, values)| vector("g", values)).collect();
    let text = file("Studies.RangeStudy.RangeStudyInterface", name, &(study(reward, &globals, active) + &values));
    sandbox.write(&format!("p/Study/{name}/{name}.rsd"), text);
}

pub fn set_study(sandbox: &Sandbox, name: &str, reward: &str, globals: &[&str], experiments: &[(&str, &[&str])]) {
    let rows: String =
        experiments.iter().map(|(name, values)| string("Name", name) + &vector("GVValueVector", values)).collect();
    let text = file("Studies.SetStudy.SetStudyInterface", name, &(study(reward, globals, &[]) + &rows));
    sandbox.write(&format!("p/Study/{name}/{name}.ssd"), text);
}
