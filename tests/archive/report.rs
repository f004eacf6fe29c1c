//! `ttsb report`, as text and in a browser.

use super::*;

fn page(certificate: &Certificate) -> String {
    let desk = Desk::new();
    desk.put("cert", encode(certificate)).run("report cert -o page.html --solver native").ends(0, &[]);
    fs::read_to_string(desk.path("page.html")).unwrap()
}

#[track_caller]
fn shows(page: &str, phrases: &[&str]) {
    phrases.iter().for_each(|phrase| assert!(page.contains(phrase), "no {phrase:?} in:\n{page}"));
}

#[test]
fn the_page_has_the_claims_their_proofs_and_the_model() {
    let certificate = archived("run");
    let digests = [&*digest(&encode(&certificate)), &certificate.provenance.sources[0].digest];
    let crossing = page(&certificate);
    shows(&crossing, &digests);
    shows(
        &crossing,
        &["2 claims satisfied, 1 claim not satisfied", "WARNING = 3", "Counterexample", "What is trusted"],
    );
    shows(
        &crossing,
        &["the model's layout", r#"cx="260" cy="170""#, ">x &gt;= WARNING</text>", ">approach!</text>"],
    );

    let composed = page(&archived("clock-sync"));
    shows(
        &composed,
        &["Split", "Replacement", "Simulation S2", "Invariant I5", "run-time errors", "automatic layout"],
    );
    assert_eq!(composed.matches("<figure>").count(), 4, "one for each template");
    shows(&page(&archived("symmetric-invariant")), &["up to <b>symmetry", "Station(1) ↔ Station(2)"]);
    shows(&page(&archived("refutation")), &["is not simulated by", "send on begin"]);
}

#[test]
fn a_source_that_does_not_give_the_network_is_not_shown() {
    let mut forged = archived("run");
    forged.provenance.settings.clear();
    forged.claims[0].formula = "A[] all_is_well".into();
    let page = page(&forged);
    shows(&page, &["does not match the checked network", ">Train.x &gt;= 3</text>", "automatic layout"]);
    for vouched in ["Valid certificate", "WARNING</text>", "the model's layout", "<code>A[] all_is_well"] {
        assert!(!page.contains(vouched), "{vouched}");
    }
}

#[test]
fn a_failed_check_replaces_an_older_page() {
    let (desk, valid) = (Desk::new(), archived("invariant"));
    let mut invalid = valid.clone();
    invalid.invariants[0].states.states.clear();
    desk.put("valid", encode(&valid)).put("invalid", encode(&invalid)).put("cut", &encode(&valid)[..99]);
    for (name, status) in [("invalid", 1), ("cut", 2), ("absent", 2), ("valid", 3)] {
        desk.run("report valid -o page.html --solver native").ends(0, &[]);
        let solver = if status == 3 { "z3" } else { "native" };
        let mut command = desk.command(&format!("report {name} -o page.html --solver {solver}"));
        assert_eq!(command.env("TTSB_Z3", desk.path("absent")).output().unwrap().status.code(), Some(status));
        let page = fs::read_to_string(desk.path("page.html")).unwrap();
        assert!(
            page.contains("The check failed") && !page.contains("Valid") && !page.contains("Barrier.down")
        );
    }
    desk.run("report valid -o valid").ends(2, &["will not be overwritten"]);
}

#[test]
fn a_long_run_is_charted_at_both_ends_and_listed_between() {
    let text =
        "int n; process P() { state a; init a; trans a -> a { guard n < 1000; assign n++; }; } system P;";
    let page = page(&proved(&Model::from_bytes("model", text), &["A[] n < 1000"]));
    shows(&page, &["1,000 steps", ">n = 1</text>", "[n = 500]", ">n = 1000</text>"]);
    assert_eq!(page.matches(r#"class="chart""#).count(), 12);
}

/// Returns what the browser prints.
fn browse(desk: &Desk, action: &str) -> String {
    let is_root = Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n");
    let flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                 --disable-component-update --disable-sync";
    let output = Command::new("chromium")
        .args(flags.split(' ').chain(is_root.then_some("--no-sandbox")))
        .arg(format!("--user-data-dir={}", desk.path("profile").display()))
        .args([action, &format!("file://{}", desk.path("page.html").display())])
        .output()
        .expect("chromium is on PATH; scripts/test installs it");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn in_a_browser_a_certificates_text_stays_text() {
    const MARKUP: &str = "</text></svg><b id=\"planted\">\u{202e}";
    let mut hostile = archived("run");
    let Certificate { provenance, network, claims, .. } = &mut hostile;
    let texts = [&mut provenance.producer, &mut provenance.sources[0].name, &mut claims[0].formula]
        .into_iter()
        .chain(network.clocks.iter_mut().chain(network.channels.iter_mut().map(|channel| &mut channel.name)))
        .chain(
            network
                .processes
                .iter_mut()
                .flat_map(|process| [&mut process.name, &mut process.locations[1].name]),
        );
    texts.for_each(|text| *text = MARKUP.into());
    provenance.rules.push(MARKUP.into());

    // The page itself has no script, and allows none. The probe is in a copy without that policy.
    let page = page(&hostile);
    assert!(!page.contains('\u{202e}') && !page.contains("<script") && !page.contains("url("));
    let probe = "<script>
        const texts = [...document.querySelectorAll('svg text')];
        const isCut = text => {
            const [inner, outer] = [text, text.ownerSVGElement].map(it => it.getBoundingClientRect());
            return inner.left < outer.left || inner.right > outer.right || inner.bottom > outer.bottom;
        };
        document.body.textContent = `planted ${document.querySelectorAll('#planted').length}, `
            + `links ${document.querySelectorAll('[src], [href]:not([href^=\"#\"])').length}, `
            + `as text ${texts.some(it => it.textContent.includes('</svg>'))}, cut ${texts.filter(isCut).length}`;
        </script></body>";
    let desk = Desk::new();
    desk.put("page.html", edited(&edited(&page, "Content-Security-Policy", "none"), "</body>", probe));
    shows(&browse(&desk, "--dump-dom"), &["planted 0, links 0, as text true, cut 0"]);
}
