//! Components and views, in the model's names.

use itertools::Itertools;

use super::fixpoint::Fixpoint;
use super::plan::Division;
use crate::trace::notation::{abridged, counted};

/// How many components, and how many views, have a line of their own.
const SHOWN: usize = 2;

impl Division<'_> {
    /// Its only process, or its processes in braces.
    pub fn name(&self, component: u32) -> String {
        match self.processes(Some(component)).as_slice() {
            [only] => (*only).to_owned(),
            names => format!("{{{}}}", names.join(", ")),
        }
    }

    /// Such as "A, B and C".
    pub fn names(&self, components: &[u32]) -> String {
        match components.iter().map(|&component| self.name(component)).collect_vec().as_slice() {
            [first @ .., last] if !first.is_empty() => format!("{} and {last}", abridged(first)),
            names => names.concat(),
        }
    }

    fn processes(&self, owner: Option<u32>) -> Vec<&str> {
        let positions = self.components.of_position.iter().positions(|&it| it == owner);
        positions.map(|position| self.setting.automata[position].name.as_str()).collect()
    }

    /// The variables and clocks of a component, or the shared ones.
    fn cells(&self, owner: Option<u32>) -> Vec<&str> {
        let (setting, components) = (self.setting, &self.components);
        let variables = setting
            .varying
            .difference(&components.irrelevant)
            .filter(|&variable| components.of_variable[variable] == owner);
        let clocks = setting.machine.clocks.certified[1..].iter().map(|&clock| clock as usize);
        let clocks = clocks.filter(|&clock| components.of_clock[clock] == owner);
        let names = variables.map(|variable| &setting.network.variables[variable].name);
        names.chain(clocks.map(|clock| &setting.network.clocks[clock])).map(String::as_str).collect()
    }

    /// Lines on the components, and on what is shared.
    pub fn describe(&self) -> Vec<String> {
        let component = |component: u32| match self.cells(Some(component)).as_slice() {
            [] => format!("a component: {}", self.name(component)),
            cells => format!("a component: {}, with {}", self.name(component), abridged(cells)),
        };
        let mut lines = first_few((0..self.components.len() as u32).map(component), "component");
        let shared = [self.processes(None), self.cells(None)].into_iter().filter(|names| !names.is_empty());
        let shared = shared.map(|names| abridged(&names)).join(", ");
        lines.extend((!shared.is_empty()).then(|| format!("every view keeps {shared}")));
        lines
    }
}

impl Fixpoint<'_> {
    /// Lines on what the views rely on.
    pub fn describe(&self) -> Vec<String> {
        let division = self.plan.division;
        let view = |view: usize| {
            let (own, others) = (division.names(&self.plan.tables[view].subset), self.relied_on(view));
            match others.is_empty() {
                true => format!("the view of {own} relies on no other"),
                false => {
                    format!("the view of {own} relies on the views that have {}", division.names(&others))
                }
            }
        };
        first_few((0..self.searches.len()).map(view), "view")
    }
}

fn first_few(mut lines: impl ExactSizeIterator<Item = String>, noun: &str) -> Vec<String> {
    let shown = if lines.len() > SHOWN + 1 { SHOWN } else { lines.len() };
    let mut first = lines.by_ref().take(shown).collect_vec();
    first.extend((lines.len() > 0).then(|| format!("and {}", counted(lines.len(), &format!("more {noun}")))));
    first
}
