//! The value of each probe on a partial space, with a bound on what the states outside could change.

use sant_diagnostics::Diagnostic;
use sant_numeric::{Estimate, Query, Solver, StateId, Time};

use super::growth::size_of;
use super::probe::{Period, Probe};
use super::proofs::Proofs;
use super::space::PartialSpace;
use super::truncation::{ASSUMED_MARGIN, likeliest};
use crate::process::Effort;

/// What a bound rests on, if it is not proved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Assumption {
    /// From every state outside, the net comes back within this mean time, and its rewards stay moderate.
    Return(f64),
    /// Its rewards stay moderate.
    Reward,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bracket {
    /// On the space alone, with the error of the numerical method.
    pub inside: Estimate,
    /// The most that the rest can add or take away.
    pub outside: f64,
    pub assumption: Option<Assumption>,
}

/// One round of the search: the brackets, and where the time is spent.
pub(crate) struct Round {
    pub brackets: Vec<Bracket>,
    pub times: Vec<f64>,
}

fn upper(estimate: Estimate) -> f64 {
    estimate.value + estimate.error
}

fn assumed_reward(vector: &[f64]) -> f64 {
    ASSUMED_MARGIN * vector.iter().fold(1.0_f64, |most, value| most.max(value.abs()))
}

/// `times` are those of the round before, if there was one.
pub(crate) fn round(
    space: &PartialSpace,
    probes: &[&Probe],
    proofs: &Proofs,
    times: &[f64],
    effort: Effort,
) -> Result<Round, Diagnostic> {
    let mut vectors: Vec<Vec<f64>> = Vec::new();
    let mut vector_of = Vec::new();
    for (position, probe) in probes.iter().enumerate() {
        match probes[..position].iter().position(|earlier| earlier.earning == probe.earning) {
            Some(earlier) => vector_of.push(vector_of[earlier]),
            None => {
                vector_of.push(vectors.len());
                vectors.push(probe.earning.vector(space)?);
            }
        }
    }
    let course = &probes[0].course;
    if course.is_endless && course.stops.is_empty() && space.can_escape().iter().all(|can| *can) {
        let vectors: Vec<&[f64]> = vector_of.iter().map(|vector| vectors[*vector].as_slice()).collect();
        return in_the_long_run(
            space,
            probes,
            &vectors,
            proofs,
            likeliest(times, times.len().min(space.len())),
            effort,
        );
    }
    vectors.iter_mut().for_each(|vector| vector.push(0.0));
    let brackets = if course.is_endless {
        let bracket = |(probe, vector): (&&Probe, &usize)| in_the_end(space, probe, &vectors[*vector], proofs, effort);
        probes.iter().zip(&vector_of).map(bracket).collect::<Result<_, _>>()?
    } else {
        at_finite_times(space, probes, &vectors, &vector_of, proofs, effort)?
    };
    let horizon = probes.iter().map(|probe| probe.horizon()).fold(0.0, f64::max);
    Ok(Round { brackets, times: if space.is_complete() { Vec::new() } else { space.times(horizon)? } })
}

fn in_sink(space: &PartialSpace) -> Vec<f64> {
    (0..=space.len()).map(|state| f64::from(state == space.len())).collect()
}

fn at_finite_times(
    space: &PartialSpace,
    probes: &[&Probe],
    vectors: &[Vec<f64>],
    vector_of: &[usize],
    proofs: &Proofs,
    effort: Effort,
) -> Result<Vec<Bracket>, Diagnostic> {
    let (chain, failed) = (space.projection()?, |failure| space.failed(failure));
    let time = |probe: &Probe| match probe.period {
        Period::Over(from, to, length) => (Time::Over { from, to }, length),
        _ => (Time::At(probe.horizon()), 1.0),
    };
    let queries: Vec<Query> =
        probes.iter().zip(vector_of).map(|(probe, reward)| Query { reward: *reward, time: time(probe).0 }).collect();
    let rewards: Vec<&[f64]> = vectors.iter().map(Vec::as_slice).collect();
    let inside =
        Solver::new(&chain, &space.initial, &space.options(effort)).transient(&rewards, &queries).map_err(failed)?;
    let of_sink: Vec<Query> = queries.iter().map(|query| Query { reward: 0, ..*query }).collect();
    let lost =
        Solver::new(&chain, &space.initial, &space.rough()).transient(&[&in_sink(space)], &of_sink).map_err(failed)?;
    let size = space.map(|_, marking, _| Ok(size_of(space.engine.net(), marking)))?.into_iter().fold(0.0, f64::max);
    let mut brackets = Vec::new();
    for (position, probe) in probes.iter().enumerate() {
        let proved = probe.earning.bound(space.engine).and_then(|bound| match bound.degree() {
            0 => Some(bound.0[0]),
            _ => Some(proofs.growth?.mean_within(&bound, size, probe.horizon())),
        });
        let (length, lost) = (time(probe).1, if space.is_complete() { 0.0 } else { upper(lost[position]) });
        let proved = proved.filter(|most| most.is_finite());
        brackets.push(Bracket {
            inside: Estimate {
                value: inside[position].value / length,
                error: inside[position].error / length,
                ..inside[position]
            },
            outside: lost / length * proved.unwrap_or_else(|| assumed_reward(rewards[vector_of[position]])),
            assumption: (proved.is_none() && lost > 0.0).then_some(Assumption::Reward),
        });
    }
    Ok(brackets)
}

/// What is assumed to bound a reward outside the space, if it has no constant bound.
fn most_outside(space: &PartialSpace, probe: &Probe, vector: &[f64]) -> f64 {
    let constant = probe.earning.bound(space.engine).filter(|bound| bound.degree() == 0);
    constant.map_or_else(|| assumed_reward(vector), |bound| bound.0[0])
}

/// With `e` excursions per unit time, each of mean length `T` and reward `R`, the mean is `(m + e R) / (1 + e T)`.
fn in_the_long_run(
    space: &PartialSpace,
    probes: &[&Probe],
    vectors: &[&[f64]],
    proofs: &Proofs,
    home: StateId,
    effort: Effort,
) -> Result<Round, Diagnostic> {
    let long_run = space.long_run(home, effort)?;
    let proof = proofs.excursion(space, home, Some(&long_run))?;
    let (mut assumed, mut brackets) = (None, Vec::new());
    for (probe, vector) in probes.iter().zip(vectors) {
        let inside = long_run.distribution.mean(vector);
        let proved = proof.as_ref().and_then(|proof| Some((proof.time, proof.most_of(&probe.earning, space.engine)?)));
        let (share, most, assumption) = match proved {
            Some((time, most)) => (long_run.escapes * time, most, None),
            None => {
                let excursion = assumed.map_or_else(|| space.assumed_excursion(&long_run), Ok)?;
                assumed = Some(excursion);
                let share = long_run.escapes * excursion.time + excursion.missed;
                (share, most_outside(space, probe, vector), Some(Assumption::Return(excursion.time)))
            }
        };
        brackets.push(Bracket { inside, outside: share * (most + inside.value.abs()), assumption });
    }
    Ok(Round { brackets, times: space.times_in(&long_run, assumed)? })
}

/// A probe of a process that may end within the space: where it ends, or what it earns until it stops.
fn in_the_end(
    space: &PartialSpace,
    probe: &Probe,
    vector: &[f64],
    proofs: &Proofs,
    effort: Effort,
) -> Result<Bracket, Diagnostic> {
    let (chain, options, failed) = (space.projection()?, space.options(effort), |failure| space.failed(failure));
    let solver = Solver::new(&chain, &space.initial, &options);
    if probe.period != Period::UntilStopped {
        let found = solver.steady(&[vector, &in_sink(space)]).map_err(failed)?;
        let bound = probe.earning.bound(space.engine).filter(|bound| bound.degree() == 0).map(|bound| bound.0[0]);
        let assumption = (bound.is_none() && !space.is_complete()).then_some(Assumption::Reward);
        return Ok(Bracket {
            inside: found[0],
            outside: upper(found[1]) * bound.unwrap_or_else(|| assumed_reward(vector)),
            assumption,
        });
    }
    let is_end: Vec<bool> = space.rows.iter().map(|row| row.is_stopped).chain([true]).collect();
    let escapes: Vec<f64> = space.rows.iter().map(|row| row.escape).chain([0.0]).collect();
    let found = solver.until(&is_end, &[vector, &escapes, &vec![1.0; is_end.len()]]).map_err(failed)?;
    let (inside, lost) = (found[0], upper(found[1]));
    if space.is_complete() || inside.value.is_infinite() {
        return Ok(Bracket { inside, outside: 0.0, assumption: None });
    }
    // A path that escapes earns its excursion, and may then start all over again.
    let proof = if let [(start, _)] = space.initial[..] { proofs.excursion(space, start, None)? } else { None };
    let proved = proof.and_then(|proof| Some((proof.time, proof.most_of(&probe.earning, space.engine)?)));
    let (time, most) = proved.unwrap_or_else(|| (ASSUMED_MARGIN * upper(found[2]), most_outside(space, probe, vector)));
    let outside = if lost < 1.0 { lost * (time * most + inside.value.abs()) / (1.0 - lost) } else { f64::INFINITY };
    Ok(Bracket { inside, outside, assumption: proved.is_none().then_some(Assumption::Return(time)) })
}
