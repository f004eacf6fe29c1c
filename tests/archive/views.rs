//! `ttsb audit` and `ttsb report` on certificates with views.

use super::report::{before_the_sources, page, shows, words};
use super::*;

const NO_ALARM: &str = "A[] forall (i : node_t) not alarm[i]";

fn by_views(model: &str, size: usize, query: &str) -> Certificate {
    let folder = Folder::new();
    fs::copy(in_repository(model), folder.path("model")).unwrap();
    let flags = "--engine views --threads 1 --memory-limit 2G --emit cert";
    folder.put("queries.q", query).run(&format!("prove model queries.q --set N={size} {flags}")).ends(0, &[]);
    decode(&fs::read(folder.path("cert")).unwrap()).unwrap()
}

fn audit(certificate: &Certificate, edit: impl Fn(&str) -> String) -> Ran {
    let (folder, model) = (Folder::new(), str::from_utf8(&certificate.provenance.sources[0].bytes).unwrap());
    folder.put("cert", encode(certificate)).put("model", edit(model));
    folder.run("audit cert model --solver native --json")
}

fn joins(certificate: &mut Certificate, view: usize) -> &mut Vec<Join> {
    &mut certificate.invariants[view].view.as_mut().unwrap().joins
}

#[test]
fn the_page_names_the_components_and_what_each_view_relies_on() {
    let page = words(&page(&archived("views")));
    let node = |k: usize| format!("{{Radio({k}), Watchdog({k})}}");
    let [a, b, c, d] = [0, 1, 2, 3].map(node);
    shows(
        &page,
        &[
            "6 views and 4 components",
            "Every view keeps turn.",
            &format!("{c}Radio(2), Watchdog(2)location of Radio(2), alarm[2], silence[2]{d}"),
            &format!("View I0 of {a}, {b}: 7 zones, relying on I1–I4"),
            &format!("for the steps of {c}: I1 and I3for the steps of {d}: I2 and I4Witnesses: {c}, {d}"),
            "no view can be the first to fail",
        ],
    );
    assert!(!page.contains("State sets"), "each view is listed once");
}

#[test]
fn under_symmetry_a_view_relies_on_its_own_images() {
    shows(
        &words(&page(&archived("symmetric-views"))),
        &[
            "1 view and 4 components",
            "Every view keeps lock.",
            "Station(1)Station(1)location of Station(1), Station(1).x",
            "View I0 of Station(1), Station(2): 37 zones, relying on 4 images of I0",
            "for the steps of Station(4): the image of I0 that keeps Station(1), Station(4) and the image \
             of I0 that keeps Station(2), Station(4)",
            "Witnesses: none",
        ],
    );
}

#[test]
fn a_claim_rests_on_the_views_that_its_view_relies_on_in_turn() {
    let mut certificate = by_views("certs/models/beacons.xta", 4, "A[] not (alarm[0] && alarm[1])");
    // The claim names one view, which joins four of the other five. A copy of one is relied on by none.
    certificate.claims[0].error_free = None;
    assert_eq!(joins(&mut certificate, 0).iter().flat_map(|join| &join.views).count(), 4);
    certificate.invariants.push(certificate.invariants[0].clone());
    assert_eq!(audit(&certificate, str::to_owned).ends(0, &[]).json()["queries"][0]["zones"], 42);
    shows(&words(&page(&certificate)), &["Rests on 6 views with 42 zones", "in turn: I0–I5", "7 views and"]);
}

#[test]
fn the_audit_ties_views_to_the_model_and_says_if_errors_are_not_ruled_out() {
    let mut certificate = archived("views");
    assert_eq!(audit(&certificate, str::to_owned).ends(0, &[]).json()["error_free"], true);
    audit(&certificate, |model| edited(model, "> PERIOD", ">= PERIOD")).ends(1, &["mismatch:", "Watchdog"]);
    certificate.claims[0].error_free = None;
    assert_eq!(audit(&certificate, str::to_owned).ends(0, &[]).json()["error_free"], false);
    joins(&mut certificate, 5)[0].views.truncate(0);
    audit(&certificate, str::to_owned).ends(1, &["it has no view"]);
}

#[test]
fn many_views_are_folded_and_what_is_left_out_is_counted() {
    let page = page(&by_views("certs/models/beacons.xta", 9, NO_ALARM));
    shows(
        &words(&page),
        &[
            "36 views and 9 components",
            "3 more components (not printed",
            "30 more views (not printed",
            "for the steps of 5 more components",
            "{Radio(7), Watchdog(7)} and 1 more",
        ],
    );
    for link in before_the_sources(&page).split("href=\"#").skip(1) {
        let target = format!("id=\"{}\"", link.split_once('"').unwrap().0);
        assert_eq!(page.matches(&target).count(), 1, "{target}");
    }
}

#[test]
fn joins_that_the_prover_would_not_make_are_described_as_they_are() {
    let mut certificate = archived("views");
    let own = certificate.invariants[0].faultless[..1].to_vec();
    joins(&mut certificate, 0).extend([
        Join { processes: Vec::new(), views: vec![(0, Vec::new()); 5] },
        Join { processes: own, views: vec![(0, Vec::new())] },
    ]);
    certificate.network.processes[0].name = "<b id=planted>".into();
    let page = page(&certificate);
    assert!(!page.contains("<b id=planted>"));
    shows(&words(&page), &["6 views and 5 components", "nothing", "for the steps of 2 more components: I0"]);
}

#[test]
fn a_view_without_joins_is_given_by_what_it_keeps() {
    let query = "A[] Station(1).claiming imply Station(1).x <= WRITE";
    let mut certificate = by_views("models/fischer.xta", 4, query);
    certificate.claims[0].error_free = None;
    certificate.invariants.truncate(1);
    certificate.invariants[0].view = Some(View::default());
    let page = words(&page(&certificate));
    shows(&page, &["View I0 of location of Station(1), lock, Station(1).x", "no view"]);
    assert!(!page.contains("Every view keeps"));
}

#[test]
fn a_bound_rests_on_views_too() {
    let mut certificate = by_views("certs/models/beacons.xta", 4, "sup: silence[1]");
    certificate.claims[0].error_free = None;
    shows(&words(&page(&certificate)), &["No such state is beyond the bound", "Rests on 6 views"]);
}
