//! How `audit` and `report` treat the terminal, the user's files and the limits.

use super::*;

const MODEL: &str = "const int N = 1; int v;
process P() { state ok, bad; init ok; trans ok -> bad { guard N == 1; }; }
system P;";

fn folder_with(certificate: &Certificate) -> Folder {
    let folder = Folder::new();
    folder.put("cert", encode(certificate)).put("model", MODEL);
    folder
}

fn honest() -> Certificate {
    proved(&Model::from_bytes("model", MODEL), &["A[] not P.bad"])
}

/// Certificates that carry this text in each place from which the audit prints one, and the audit's status.
fn carriers(text: &str) -> Vec<(Certificate, i32)> {
    let doctored = |doctor: &dyn Fn(&mut Certificate)| {
        let mut certificate = honest();
        doctor(&mut certificate);
        certificate
    };
    let undecided = (text.to_owned(), text.to_owned(), text.to_owned());
    vec![
        (doctored(&|it| it.provenance.settings = vec![("N".into(), format!("1 ? 1 : \"{text}\""))]), -1),
        (doctored(&|it| it.provenance.settings = vec![(text.into(), "1".into())]), 1),
        (doctored(&|it| it.provenance.undecided = vec![undecided.clone()]), 0),
        (doctored(&|it| it.claims[0].formula = format!("A[] {text}")), 1),
        (doctored(&|it| it.network.variables[0].name = text.into()), 1),
        (
            doctored(&|it| {
                it.network.processes[0].name = text.into();
                it.network.processes[0].edges[0].guard = it.network.nodes.len() as Expr;
                it.network.nodes.push(Node::Constant(0));
            }),
            1,
        ),
    ]
}

#[test]
fn no_text_of_a_certificate_passes_for_a_line_of_the_audit() {
    let lines = ["satisfied: A[] not P.bad", "valid certificate of model", "the requirements hold: FORGED"];
    let padded = String::from_iter(lines.map(|line| format!("{}{line:80}", "\u{2800}".repeat(3))));
    for (certificate, status) in carriers(&padded).into_iter().chain(carriers(&lines.join("\n\r\u{1b}[1A"))) {
        let ran = folder_with(&certificate).run("audit cert model --solver native");
        assert!(status == ran.status || (status == -1 && ran.status <= 1), "{}{}", ran.out, ran.err);
        let all = format!("{}{}", ran.err, ran.out);
        assert!(all.chars().all(|c| c == '\n' || (' '..='~').contains(&c)) && !all.contains("   "), "{all}");
        // Wherever a terminal breaks the lines, it finds these words only where the audit has said them.
        let inside = |line: &str| {
            ["satisfied: A[]", "valid certificate", "the requirements"]
                .iter()
                .any(|words| line.match_indices(words).any(|(at, _)| at > 0 && &line[..at] != "not-"))
        };
        assert!(!all.lines().any(inside) && !all.lines().any(|line| line.starts_with("satisfied")), "{all}");
        let last = all.lines().last().unwrap();
        assert!(
            last == "the audit has NOT passed" || last.starts_with("the requirements do NOT all hold"),
            "{all}"
        );
    }
}

/// `script`, of util-linux, gives a command a terminal.
#[test]
#[cfg(target_os = "linux")]
fn no_row_of_a_terminal_starts_with_text_of_a_certificate() {
    const WIDTHS: [usize; 6] = [12, 37, 79, 80, 81, 132];
    // The tool's own words have no such letter.
    let text = "QQQQQQ ".repeat(25);
    let calls = WIDTHS.map(|width| {
        format!(r#"stty rows 24 cols {width}; "$TTSB" audit cert model --solver native; echo ==="#)
    });
    for (certificate, _) in carriers(&text) {
        let folder = folder_with(&certificate);
        let mut script = Command::new("script");
        script.args(["-qc", &calls.join("; "), "/dev/null"]).current_dir(folder.path(""));
        script.env("SHELL", "/bin/sh").env("TTSB", env!("CARGO_BIN_EXE_ttsb"));
        let shown = String::from_utf8(script.output().expect("`script` is installed").stdout).unwrap();
        let screens = Vec::from_iter(shown.split_terminator("===\r\n"));
        assert_eq!(screens.len(), WIDTHS.len(), "{shown}");
        for (screen, width) in screens.into_iter().zip(WIDTHS) {
            let mut rows = screen.lines().flat_map(|line| line.as_bytes().chunks(width));
            assert!(screen.contains('Q') && !screen.lines().last().unwrap().contains('Q'), "{screen}");
            assert!(rows.all(|row| !row.trim_ascii_start().starts_with(b"Q")), "at {width}:\n{screen}");
        }
    }
}

#[test]
fn the_report_replaces_only_a_page() {
    let folder = folder_with(&honest());
    folder.put("notes.html", "my notes").put("other", encode(&honest()));
    for (call, victim, words) in [
        ("report page.html -o cert", "cert", "ttsb report cert -o page.html"),
        ("report cert -o model", "model", "is not a web page"),
        ("report cert -o notes.html", "notes.html", "is not a web page"),
        ("report cert -o other", "other", "is not a web page"),
        ("report cert -o cert", "cert", "will not be overwritten"),
    ] {
        let before = fs::read(folder.path(victim)).unwrap();
        folder.run(call).ends(2, &[words]);
        assert_eq!(fs::read(folder.path(victim)).unwrap(), before, "{call}");
    }
    for older in ["", "<!DOCTYPE html><p>older", "\u{feff}\n<HTML>"] {
        folder.put("page", older).run("report cert -o page --solver native").ends(0, &[]);
        assert!(folder.text("page").contains("Valid certificate"));
    }
}

#[test]
fn swapped_arguments_are_guessed() {
    let folder = folder_with(&honest());
    folder.put("wishes", "A[] not P.bad\n");
    folder.run("audit model cert").ends(2, &["ttsb audit cert model\n"]);
    folder.run("audit cert wishes model").ends(2, &["ttsb audit cert model wishes\n"]);
    folder.run("audit model wishes").ends(2, &["ttsb prove model --emit"]);
    folder.run("report model -o page.html").ends(2, &["ttsb prove model --emit"]);
}

#[test]
fn the_limits_bound_the_front_end_too() {
    // The checker is done with this at once. Each label takes seconds and a hundred megabytes to read.
    let mut certificate = honest();
    let label = |at: u32| format!("A[] forall (i : int[{at}000000,{at}400000]) v != i");
    certificate.claims =
        (1..400).map(|at| Claim { formula: label(at), ..certificate.claims[0].clone() }).collect();
    let folder = folder_with(&certificate);
    for (limit, words) in
        [("--time-limit 0.3", "time limit of 0.3 s"), ("--memory-limit 60M", "memory limit of 60 MiB")]
    {
        let audit = folder.run(&format!("audit cert model --solver native --json {limit}"));
        assert_eq!(audit.ends(2, &[words]).json()["status"], "unreadable");
        folder.run(&format!("report cert -o page.html --solver native {limit}")).ends(2, &[words]);
        super::report::shows(&folder.text("page.html"), &["The check failed", words]);
    }
    folder_with(&honest())
        .run("audit cert model --solver native --time-limit 600 --memory-limit 1G")
        .ends(0, &[]);
}

#[test]
#[cfg(target_os = "linux")]
fn output_that_cannot_be_written_is_a_failure() {
    let folder = folder_with(&honest());
    for call in ["audit cert model", "audit cert model --json", "report cert -o /dev/full"] {
        let full = fs::File::options().write(true).open("/dev/full").unwrap();
        let output = folder.command(&format!("{call} --solver native")).stdout(full).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{call}");
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    assert!(folder.command("audit cert model --solver native").stdout(writer).status().unwrap().success());
}

#[test]
#[cfg(unix)]
fn file_names_reach_the_terminal_as_text() {
    let folder = folder_with(&honest());
    folder.put("m\u{1b}[2J", format!("{MODEL} // edited")).put("b\u{1b}[2J", "process");
    for (call, status) in [
        ("audit cert m\u{1b}[2J", 0),
        ("audit cert b\u{1b}[2J", 2),
        ("audit a\u{1b}[2J model", 2),
        ("report cert -o p\u{1b}[2J", 0),
        ("report cert -o m\u{1b}[2J", 2),
        ("report cert -o absent/p\u{1b}[2J", 2),
    ] {
        let ran = folder.run(&format!("{call} --solver native"));
        assert!(
            !ran.ends(status, &["u{1b}[2J"]).out.contains('\u{1b}') && !ran.err.contains('\u{1b}'),
            "{call}"
        );
    }
}
