//! Why the axioms refuse a refinement, and what to do about it.

use rustc_hash::FxHashSet;
use ttsb_check::format::{Interface, Network};

use super::call::Call;
use crate::budget::Meter;
use crate::engines::compositional::{Remedy, violations_at};
use crate::network::Analysed;
use crate::uppaal::{self, Elaboration, Input, Reading, Refinement, RuleText, Task};

/// The first violation, if there is one, and the remedy unless a limit is reached.
pub(super) fn refusal(
    call: &Call,
    input: &Input,
    refinement: &Refinement,
    interface: &Interface,
) -> Option<String> {
    let inside = [&refinement.group[..], &refinement.abstraction].concat();
    let violation = violations_at(call.analysed, &inside, &[], interface).into_iter().next()?;
    let advice = |analysed: &Analysed, refinement| {
        let remedy = Remedy::for_refinement(analysed, refinement, &mut Meter::searching(call.budget));
        remedy.map_or(String::new(), |remedy| format!("\n  {}", remedy.describe(analysed)))
    };
    let advice = match as_rule(call, input) {
        Some(model) => advice(
            &Analysed::new(&model.network, &model.origins),
            renumbered(refinement, call.analysed.network, &model),
        ),
        None => advice(call.analysed, refinement.clone()),
    };
    Some(format!("{violation}{advice}"))
}

/// A refinement's network lacks the system, in which its companions are. So this reads the model again,
/// with the refinement as its one rule. That fails if there is no valid `system` line.
fn as_rule(call: &Call, input: &Input) -> Option<Elaboration> {
    let Task::Refine { group, by, .. } = &input.task else { return None };
    let text = format!("{} => {}", uppaal::uncommented(group), uppaal::uncommented(by));
    let rules = vec![RuleText { text, origin: "--group".into() }];
    let input =
        Input { task: Task::Prove { query_file: None, formulas: Vec::new(), rules }, ..input.clone() };
    uppaal::elaborate_within(&input, Reading::default(), Meter::searching(call.budget)).ok()
}

/// A refinement of the network `own`, in the numbering of the model that has it as a rule.
fn renumbered(refinement: &Refinement, own: &Network, model: &Elaboration) -> Refinement {
    let by_name = |visible: &[u32], names: fn(&Network) -> Vec<&String>| {
        let own = names(own);
        let visible = FxHashSet::from_iter(visible.iter().map(|&item| own[item as usize]));
        (0..)
            .zip(names(&model.network))
            .filter(|(_, name)| visible.contains(name))
            .map(|(item, _)| item)
            .collect()
    };
    Refinement {
        group: model.rules[0].group.clone(),
        abstraction: model.rules[0].abstraction.clone(),
        visible_variables: by_name(&refinement.visible_variables, |network| {
            network.variables.iter().map(|variable| &variable.name).collect()
        }),
        visible_clocks: by_name(&refinement.visible_clocks, |network| network.clocks.iter().collect()),
        visible_channels: by_name(&refinement.visible_channels, |network| {
            network.channels.iter().map(|channel| &channel.name).collect()
        }),
    }
}
