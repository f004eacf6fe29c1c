//! Views: a notation for them, and a forgery of each obligation. The modules forge the finer clauses.

mod claims;
mod images;
mod steps;

pub use images::valid_images;
use ttsb_check::format::*;

use crate::draft::{Draft, network, parts};

/// The notation of views.
impl Draft {
    /// Adds a view of the system with no faultless process, which keeps just these processes, variables and
    /// clocks. Its states give only the locations that it keeps.
    pub fn view(mut self, kept: &str, states: &str) -> Self {
        let kept = Vec::from_iter(kept.split_whitespace().map(|name| self.leaf(name).unwrap()));
        let Network { variables, clocks, processes, system, .. } = &self.0.network;
        let lacking = |indices: std::ops::Range<usize>, leaf: fn(u32) -> Node| {
            Vec::from_iter(indices.map(|index| index as u32).filter(|&index| !kept.contains(&leaf(index))))
        };
        let keeps = |process: u32| kept.contains(&Node::At(process, 0));
        let classes = |&process: &u32| {
            let locations = 0..processes[process as usize].locations.len() as u32;
            locations.map(|location| if keeps(process) { location } else { 0 }).collect()
        };
        let abstraction = Abstraction {
            variables: lacking(0..variables.len(), Node::Variable),
            clocks: lacking(1..clocks.len(), Node::Clock),
            classes: system.iter().map(classes).collect(),
            dead: Vec::new(),
        };

        let shown = Vec::from_iter(system.iter().copied().filter(|&process| keeps(process)));
        let mut set = self.states(&[&shown], states).unpack(variables.len() + shown.len()).unwrap();
        for (cells, _) in &mut set.states {
            let mut locations = cells.split_off(variables.len()).into_iter();
            cells.extend(
                system.iter().map(|&process| if keeps(process) { locations.next().unwrap() } else { 0 }),
            );
            abstraction
                .variables
                .iter()
                .for_each(|&open| cells[open as usize] = variables[open as usize].min);
        }
        let exact = Invariant::exact(system.clone(), Symmetry::default(), set.pack());
        let (abstraction, view) = (Some(abstraction), Some(View::default()));
        self.0.invariants.push(Invariant { abstraction, view, faultless: Vec::new(), ..exact });
        self
    }

    fn last_view(&mut self) -> &mut View {
        self.0.invariants.last_mut().unwrap().view.as_mut().unwrap()
    }

    /// Adds a join to the last view. Views are like `1 0/2/3`: invariant 1, and the image of invariant 0 under
    /// automorphism 2 and then 3.
    pub fn join(mut self, processes: &str, views: &str) -> Self {
        let named = |text: &str| {
            let mut numbers = text.split('/').map(|number| number.parse().unwrap());
            (numbers.next().unwrap(), numbers.collect())
        };
        let join = Join {
            processes: self.processes(processes),
            views: views.split_whitespace().map(named).collect(),
        };
        self.last_view().joins.push(join);
        self
    }

    /// Adds an automorphism to the last view.
    fn mirrored(mut self, text: &str) -> Self {
        let generator = self.renaming(text);
        self.last_view().automorphisms.push(generator);
        self
    }

    /// Claims `A[] property` by invariant 0.
    pub fn proves(self, property: &str) -> Self {
        let mut draft = self.split(Quantifier::Always, property);
        let goals = vec![draft.goal(property)];
        parts(&mut draft.0).push(Part { goals, replacements: Vec::new(), invariant: 0, stores: None });
        draft
    }

    /// Requires a rejection under this obligation, whose text has these words.
    #[track_caller]
    fn fails(&self, obligation: &str, words: &str) {
        self.is(obligation);
        self.says(words);
    }
}

/// `P` moves once `Q` has set `v`, which `Q` does only from `Q.B`.
fn third_component(edges_of_q: &str) -> Draft {
    network(&format!(
        "int v 0 1; process P; A -> B if v; process Q; at A; B -> B do (= v 1); {edges_of_q}; process R; A -> B"
    ))
}

#[test]
fn a_third_components_step_may_not_be_left_out() {
    let views = |edges, own, of_q| third_component(edges).view("P v", own).join("Q", "1").view("Q", of_q);
    views("", "A", "A").proves("P.A").shows("satisfied: A[] P.A");
    views("A -> B", "A", "A; B").proves("P.A").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
    views("A -> B", "A", "A").proves("P.A").fails("view-step", "invariant 1");
    views("A -> B", "A v=*; B v=1", "A; B").proves("(or P.A v)").is("valid");
    views("A -> B", "A v=*; B v=1", "A; B").proves("P.A").fails("invariant-property", "P.B");
}

#[test]
fn a_join_with_the_wrong_view_leaves_the_process_open() {
    let joined = |process, view| {
        third_component("")
            .view("P v", "A")
            .join(process, view)
            .view("Q", "A")
            .view("R", "A; B")
            .proves("P.A")
    };
    joined("Q", "1").is("valid");
    joined("Q", "2").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
    joined("R", "1").fails("view-step", "step [Q.B -> Q.B (edge 0)]");
}

/// `Q` stops time at 2, before `P` can move. `R` would stop it only at 5.
fn witnessed(zone: &str) -> Draft {
    network("clock x y z; process P; A -> B if x>3; process Q; at A inv y<=2; process R; at A inv z<=5")
        .view("P x", &format!("A: {zone}"))
        .join("Q", "1")
        .join("R", "2")
        .view("x y", ": x-y<=0")
        .view("x z", ": x-z<=0")
        .proves("P.A")
}

#[test]
fn a_witness_must_bound_the_delay() {
    witnessed("x<=2 hint=0").is("valid");
    witnessed("x<=2 hint=1 hint=0 hint=1").is("valid");
    witnessed("x<=2 hint=1").fails("view-delay", "joined to");
    witnessed("x<=2").fails("view-delay", "invariant 0");
    witnessed("x<2 hint=0").fails("view-delay", "joined to");
}

#[test]
fn a_views_own_steps_are_joined_with_the_members_witnesses() {
    // Only the view of `Q` knows `w`. Time passes freely, so no witness is needed for a delay.
    let reading = |edges_of_q, own, of_q| {
        network(&format!("int w 0 1; process P; A -> B if w; process Q; {edges_of_q}; process R; at A; at B"))
            .view("P", own)
            .join("Q", "1")
            .join("R", "2")
            .view("Q w", of_q)
            .view("R", "A")
            .proves("P.A")
    };
    let (idle, writing, step) =
        ("at A; B -> B do (= w 1)", "A -> B do (= w 1)", "step [P.A -> P.B (edge 0)]");
    reading(idle, "A: hint=0", "A").is("valid");
    reading(idle, "A", "A").fails("view-step", step);
    reading(idle, "A: hint=1", "A").fails("view-step", step);
    // `Q` has no offer in `B`, and yet that member of a witness is not left out.
    let forged = reading(writing, "A: hint=0", "A; B w=1");
    forged.fails("view-step", step);
    forged.says("joined to (P.A, Q.B, w = 1)");
}

#[test]
fn each_view_must_have_the_initial_state() {
    let with = |of_q| third_component("at C").view("P v", "A").join("Q", "1").view("Q", of_q).proves("P.A");
    with("A; C").is("valid");
    with("C").fails("invariant-initial", "invariant 1");
    with("").fails("invariant-initial", "invariant 1");
}

pub fn valid_witness() -> Draft {
    witnessed("x<=2 hint=0")
}

#[test]
fn a_witness_stops_time_only_by_urgency_that_is_sure() {
    let stopped = |others: &str, kept, states| {
        network(&format!("clock x; int w 0 1 1; chan u urgent; chan b broadcast urgent; chan c; {others}"))
            .view("x", ": x<=0 hint=0")
            .join("Q", "1")
            .view(kept, states)
            .proves("x<=0")
    };
    stopped("process Q; at A urgent; at B", "Q", "A").is("valid");
    stopped("process Q; at A urgent; at B", "Q", "A; B").fails("view-delay", "joined to (Q.B)");
    stopped("process Q; A -> A if w send b", "w", "w=1").is("valid");
    stopped("process Q; A -> A if w send b", "w", "w=*").fails("view-delay", "joined to (Q.A, w = 0)");
    stopped("process Q; A -> A if w send b", "", ":").is("view-delay");
    let handshake = |on| format!("process Q; A -> A send {on}; process R; A -> A recv {on}; at B");
    stopped(&handshake("u"), "R", "A").is("valid");
    stopped(&handshake("u"), "", ":").is("view-delay");
    stopped(&handshake("c"), "R", "A").is("view-delay");
}
