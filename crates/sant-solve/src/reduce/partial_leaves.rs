//! The leaves whose whole chains are out of reach, and which are solved on their likely states.

use sant_diagnostics::{Diagnostic, Span};
use sant_engine::Engine;
use sant_numeric::Time;

use super::leaves::{LeafAnswers, LeafId, Leaves, Observed, by_class};
use super::too_large::name_of;
use crate::ErrorKind;
use crate::answers::Known;
use crate::partial::PartialModule;
use crate::process::Effort;
use crate::recipe::Partition;
use crate::terms::{Kind, Term, When};

/// A module is first explored until so little lies outside, which tells roughly what the measures are.
const FIRST_OUTSIDE: f64 = 1e-4;
/// If more than this lies outside in the end, no measure is worth printing.
const USELESS_OUTSIDE: f64 = 0.25;
/// The states of a module are solved so many times more precisely than the measures.
const MARGIN: f64 = 16.0;

pub(super) struct PartialLeaf<'a> {
    too_large: Diagnostic,
    /// For a leaf of classes. The others are explored anew for what they are asked.
    module: Option<PartialModule<'a>>,
    /// At least the number of modules in any one formula that this leaf stands for.
    pub copies: usize,
}

impl Leaves<'_> {
    pub fn is_partial(&self, leaf: LeafId) -> bool {
        self.leaves[leaf.index()].partial.is_some()
    }

    pub fn has_partial_modules(&self) -> bool {
        self.leaves.iter().any(|leaf| leaf.partial.as_ref().is_some_and(|partial| partial.module.is_some()))
    }

    pub(super) fn make_partial(&mut self, id: LeafId, too_large: Diagnostic) -> Result<(), Diagnostic> {
        let (net, options) = (self.net(id), self.chains.options);
        let mut module = None;
        if self.observed(id) == Observed::Classes {
            let mut engine = Engine::new(net, &options.limits);
            let outputs = net
                .rewards
                .iter()
                .filter_map(|reward| reward.rate)
                .map(|rate| (engine.compile(rate), net[rate].ty))
                .collect();
            let effort = Effort {
                precision: (options.precision / MARGIN).max(crate::measures::FINEST_PRECISION),
                ..options.effort()
            };
            module = Some(PartialModule::new(
                self.chains.keep(engine),
                outputs,
                options.lumping,
                self.horizon,
                effort,
                self.chains.monitor,
                &too_large,
            )?);
        }
        self.leaves[id.index()].partial = Some(PartialLeaf { too_large, module, copies: 1 });
        // Half the room is left for the modules that are still to come.
        self.narrow(id, FIRST_OUTSIDE, 2)?;
        Ok(())
    }

    /// Explores the module of a leaf until at most `allowed` lies outside, within one of so many `shares` of the room.
    fn narrow(&mut self, id: LeafId, allowed: f64, shares: u64) -> Result<bool, Diagnostic> {
        let leaf = &mut self.leaves[id.index()];
        let Some(PartialLeaf { module: Some(module), too_large, .. }) = &mut leaf.partial else { return Ok(false) };
        let has_grown = module.narrow(allowed, self.chains.room_for(leaf.key) / shares)?;
        if module.outside() > USELESS_OUTSIDE {
            return Err(too_large
                .clone()
                .note(format!("its {} likeliest states do not bound the answer", module.states())));
        }
        let (of_state, classes) = module.classes()?;
        leaf.fastest_rate = module.fastest_rate();
        (leaf.partition, leaf.classes) = (Some(Partition { id: id.0, of_state: of_state.into() }), Some(classes));
        self.chains.count_partial(leaf.key, &leaf.piece, module.states());
        Ok(has_grown)
    }

    /// Narrows every partial module by more than `factor`, and tells whether any grew. The formulas are then planned anew.
    pub fn narrow_partial_modules(&mut self, factor: f64) -> Result<bool, Diagnostic> {
        let outside = |leaf: &super::leaves::Leaf| Some(leaf.partial.as_ref()?.module.as_ref()?.outside());
        let Some(widest) = self.leaves.iter().filter_map(outside).reduce(f64::max) else { return Ok(false) };
        let allowed = widest / (1.25 * factor);
        let mut has_grown = false;
        for leaf in (0..self.leaves.len()).map(LeafId::new) {
            has_grown |= self.narrow(leaf, allowed, 1)?;
        }
        if has_grown {
            self.leaves.iter_mut().filter_map(|leaf| leaf.partial.as_mut()).for_each(|partial| partial.copies = 0);
        }
        Ok(has_grown)
    }

    pub(super) fn ask_partial(
        &mut self,
        id: LeafId,
        whens: &[When],
        effort: Effort,
        answers: &mut LeafAnswers,
    ) -> Result<(), Diagnostic> {
        let leaf = &self.leaves[id.index()];
        let Some(partial) = &leaf.partial else {
            return Err(Diagnostic::internal("a whole leaf is asked as a partial one"));
        };
        let (key, piece, too_large) = (leaf.key, leaf.piece.clone(), partial.too_large.clone());
        if let (Some(module), Some(partition), Some(classes)) = (&partial.module, &leaf.partition, &leaf.classes) {
            let finite = |when: &When| match when {
                When::At(time) => Some(Time::At(time.get())),
                When::Total(from, to) => Some(Time::Over { from: from.get(), to: to.get() }),
                _ => None,
            };
            let times: Vec<Time> = whens.iter().filter_map(finite).collect();
            // One moment is best had from its distribution, which may be known already.
            let together = match times[..] {
                [] | [Time::At(_)] => None,
                _ => module.by_class(&partition.of_state, classes.outputs[0].len(), &times)?,
            };
            let mut together = together.into_iter().flatten();
            for when in whens {
                if let Some([inside @ .., outside]) = finite(when).and_then(|_| together.next()).as_deref() {
                    let known: Vec<Known> = inside.iter().map(|it| Known::scaled(*it, 1.0)).collect();
                    answers.insert(id, *when, &known, (outside.value + outside.error) * partial.copies as f64);
                    continue;
                }
                let snapshot = match when {
                    When::Steady => module.at(f64::INFINITY)?,
                    When::At(time) => module.at(time.get())?,
                    _ => {
                        return Err(
                            too_large.note("the measure tells too many of its states apart for an integral over time")
                        );
                    }
                };
                let mut known = by_class(&snapshot.distribution, partition, classes.outputs[0].len());
                if let Some(assumption) = snapshot.assumption {
                    known.iter_mut().for_each(|known| known.error_kind = ErrorKind::Assumed);
                    self.chains
                        .warnings
                        .insert(key, vec![assumption.warning(&format!("the module of {}", name_of(piece.net)))]);
                }
                answers.insert(id, *when, &known, snapshot.outside * partial.copies as f64);
            }
            return Ok(());
        }
        let mut terms = Vec::new();
        for when in whens {
            terms.extend(
                self.questions(id, *when)?
                    .into_iter()
                    .map(|question| Term { kind: Kind::Mean(question, 1.0), span: Span::NONE }),
            );
        }
        let known = self.chains.partially(&piece, key, &terms.iter().collect::<Vec<_>>(), effort, too_large)?;
        for (when, known) in whens.iter().zip(known.chunks(terms.len() / whens.len())) {
            answers.insert(id, *when, known, 0.0);
        }
        Ok(())
    }
}
