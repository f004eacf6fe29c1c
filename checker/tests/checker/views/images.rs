//! The images of views under automorphisms.

use crate::draft::{Draft, network};

/// Three processes take a lock, which holds its owner's number. The view is of the first.
fn lock(initial: i32, states: &str) -> Draft {
    let user = |i| format!("; process P{i}; A -> B if (== owner 0) do (= owner {i}); B -> A do (= owner 0)");
    network(&format!("int owner 0 3 {initial}{}", String::from_iter((1..=3).map(user))))
        .view("P1 owner", states)
}

const OWNED: &str = "A owner=0; A owner=2..3; B owner=1";
const SWAPS: [&str; 2] = ["P1:P2 1:2 owner", "P2:P3 2:3 owner"];

fn by_images(view: Draft, swaps: [&str; 2], third: &str) -> Draft {
    let view = view.mirrored(swaps[0]).mirrored(swaps[1]);
    view.join("P2", "0/0").join("P3", third).proves("(or P1.A (== owner 1))")
}

pub fn valid_images() -> Draft {
    by_images(lock(0, OWNED), SWAPS, "0/0/1")
}

#[test]
fn an_image_moves_cells_and_exchanges_identities_from_left_to_right() {
    valid_images().is("valid");
    for wrong in ["0", "0/0", "0/1/0"] {
        by_images(lock(0, OWNED), SWAPS, wrong).fails("view-step", "step [P3.B -> P3.A (edge 1)]");
    }
    let lacking = lock(0, "A owner=0; A owner=2; B owner=1");
    by_images(lacking, SWAPS, "0/0/1").fails("view-step", "step [P3.A -> P3.B (edge 0)]");
}

#[test]
fn an_image_moves_clocks() {
    let mirrored = |limit, zone| {
        network(&format!("clock x y z; process Q; at A inv y<=2; process R; at A inv z<={limit}"))
            .view("x", zone)
            .mirrored("Q:R y:z")
            .join("R", "1/0")
            .view("x y", ": x-y<=0")
            .proves("1")
    };
    mirrored(2, ": x<=2 hint=0").is("valid");
    mirrored(2, ": x<=1 hint=0").is("view-delay");
    mirrored(3, ": x<=2 hint=0").fails("symmetry-network", "automorphism 0: the image of Q is not R");
}

#[test]
fn each_view_has_images_under_its_own_automorphisms() {
    let second =
        |swap| valid_images().view("P1 owner", OWNED).mirrored(swap).join("P2", "0/0").join("P3", "0/0");
    second(SWAPS[0]).fails("view-step", "step [P3.B -> P3.A (edge 1)]");
    second("P1:P3 1:3 owner").fails("view-step", "step [P2.B -> P2.A (edge 1)]");
    let own_order = valid_images().view("P1 owner", OWNED).mirrored("P1:P3 1:3 owner");
    own_order.mirrored(SWAPS[0]).join("P2", "0/1").join("P3", "0/0").is("valid");
}

#[test]
fn an_automorphism_of_a_view_must_be_one() {
    let second = |swap| by_images(lock(0, OWNED), [SWAPS[0], swap], "0/0/1");
    second("P2:P3 2:3").fails("symmetry-network", "automorphism 1");
    second("P2:P3 P3:P1 2:3 owner").fails("symmetry-renaming", "pairs overlap");
    second("P2:P3 2:4 owner").fails("symmetry-renaming", "cannot hold both identities");
    by_images(lock(3, OWNED), SWAPS, "0/0/1").fails("symmetry-initial", "automorphism 1");

    // It is an automorphism of the system, but the view is of another list.
    let of_two = |swap| {
        let mut draft = network("process P; at A; process Q; at A; process R; at A; system P Q");
        draft = draft.view("", ":").mirrored(swap);
        draft.0.network.system.push(2);
        draft.possibly("1", "0").automorphism(swap)
    };
    of_two("P:Q").is("valid");
    of_two("Q:R").fails("symmetry-network", "it takes Q out of its list");
}

#[test]
fn an_image_moves_variables() {
    let mirrored = |of_r| {
        network("int v 0 1; int a 0 1; int b 0 1; process Q; A -> A if a do (= v 1); process R; A -> A if b do (= v 1)")
            .view("v", ":")
            .mirrored("Q:R a:b")
            .join("Q", "1")
            .join("R", of_r)
            .view("a", ":")
            .proves("(not v)")
    };
    mirrored("1/0").is("valid");
    mirrored("1").fails("view-step", "step [R.A -> R.A (edge 0)]");
}

#[test]
fn views_of_different_lists_share_no_automorphism_and_no_edges() {
    let shortened = |mut draft: Draft| {
        let system = draft.0.network.system.clone();
        draft.0.network.system.pop();
        draft = draft.view("", ":");
        draft.0.network.system = system;
        draft
    };
    let alike = network("process P; at A; process Q; at A; process R; at A").view("", ":").mirrored("Q:R");
    shortened(alike.clone()).mirrored("P:Q").proves("1").is("valid");
    shortened(alike).mirrored("Q:R").proves("1").fails("symmetry-network", "it takes Q out of its list");

    let moving = |states| {
        shortened(network("process P; at A; process Q; A -> B")).view("Q", states).possibly("1", "0")
    };
    moving("A; B").is("valid");
    moving("A").fails("view-step", "step [Q.A -> Q.B (edge 0)]");
}
