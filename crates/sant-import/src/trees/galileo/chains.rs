//! Joins priority gates that continue each other: `and(pand(a, b), pand(b, c))` is `pand(a, b, c)`. One gate forgets
//! the order of failures once it is safe, whereas the gates of a chain have a state for each pattern of safe ones.

use rustc_hash::FxHashMap;

use super::tree::{ElementId, Kind, Tree};

/// Only gates over events are joined, and only where nothing but their `and` reads them.
pub fn join_chains(tree: &mut Tree) {
    let mut readers = vec![0_usize; tree.elements.len()];
    readers[tree.top] += 1;
    tree.elements.iter().flat_map(|element| &element.inputs).for_each(|input| readers[*input] += 1);
    let mut is_gone = vec![false; tree.elements.len()];
    for gate in 0..tree.elements.len() {
        let inputs = tree.elements[gate].inputs.clone();
        if !matches!(tree.elements[gate].kind, Kind::AtLeast(least) if least == inputs.len()) {
            continue;
        }
        let is_link = |id: &ElementId| {
            let link = &tree.elements[*id];
            matches!(link.kind, Kind::PriorityAnd { is_strict: false })
                && readers[*id] == 1
                && link.inputs.len() > 1
                && link.inputs.iter().all(|input| tree.elements[*input].kind.is_event())
        };
        let links: Vec<ElementId> = inputs.iter().copied().filter(is_link).collect();
        join_links(tree, &links, &mut is_gone);
        let gate = &mut tree.elements[gate];
        gate.inputs.retain(|input| !is_gone[*input]);
        gate.kind = Kind::AtLeast(gate.inputs.len());
    }
    remove(tree, &is_gone);
}

fn join_links(tree: &mut Tree, links: &[ElementId], is_gone: &mut [bool]) {
    let mut by_first: FxHashMap<ElementId, ElementId> =
        links.iter().map(|link| (tree.elements[*link].inputs[0], *link)).collect();
    for &head in links {
        while !is_gone[head]
            && let Some(next) = tree.elements[head].inputs.last().and_then(|last| by_first.remove(last))
        {
            let rest = tree.elements[next].inputs[1..].to_vec();
            let own = &mut tree.elements[head].inputs;
            if rest.iter().any(|event| own.contains(event)) {
                break;
            }
            own.extend(rest);
            is_gone[next] = true;
        }
    }
}

/// Nothing reads the elements that are gone.
fn remove(tree: &mut Tree, is_gone: &[bool]) {
    let (mut new_ids, mut kept) = (Vec::new(), Vec::new());
    for (element, is_gone) in tree.elements.drain(..).zip(is_gone) {
        new_ids.push(kept.len());
        if !is_gone {
            kept.push(element);
        }
    }
    kept.iter_mut().flat_map(|element| &mut element.inputs).for_each(|input| *input = new_ids[*input]);
    tree.elements = kept;
    tree.top = new_ids[tree.top];
}
