//! What `--emit` and `--xtr` do to the files that are already there.

use std::fs;

use super::*;

const MODEL: &str = "process P() { state a, b; init a; trans a -> b {}; }\nsystem P;";
const EMIT: &str = "prove m.xta --query 'E<> P.b' --emit";

fn names(folder: &TempDir) -> Vec<String> {
    let entries = folder.path().read_dir().unwrap();
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
}

#[test]
fn a_certificate_replaces_only_a_certificate_or_an_empty_file() {
    let others = [
        ("m.xta", MODEL),
        ("other.xta", MODEL),
        ("m.q", "A[] P.a\n"),
        ("m.plan", "P => Q\n"),
        ("notes.cbor", "\u{feff}ttsb-certificate: to do"),
        ("image", "\0\u{1}\u{2}"),
    ];
    let folder = folder_with(&others);
    for (name, text) in others {
        for call in [EMIT, "refine m.xta --group P --by P --emit", "verifyta m.xta m.q --emit"] {
            Run::within(folder.path(), &format!("{call} {name}"))
                .exits(2)
                .says(&[name, "will not be overwritten"]);
            assert_eq!(fs::read_to_string(folder.path().join(name)).unwrap(), text);
        }
    }
    let (path, older) = (folder.path().join("c.cbor"), include_bytes!("../../../certs/deadlock.cbor"));
    for bytes in [&older[..], &older[..40], b""] {
        fs::write(&path, bytes).unwrap();
        Run::within(folder.path(), &format!("{EMIT} c.cbor")).exits(0);
        assert_eq!(format::decode(&fs::read(&path).unwrap()).unwrap().claims[0].formula, "E<> P.b");
    }
    assert_eq!(names(&folder).len(), others.len() + 1);
}

#[cfg(unix)]
#[test]
fn a_rewritten_certificate_keeps_its_mode() {
    use std::os::unix::fs::PermissionsExt;
    let folder = folder_with(&[("m.xta", MODEL), ("c.cbor", "")]);
    let path = folder.path().join("c.cbor");
    for mode in [0o600, 0o666, 0o440] {
        fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
        Run::within(folder.path(), &format!("{EMIT} c.cbor")).exits(0);
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, mode);
    }
}

#[cfg(unix)]
#[test]
fn a_certificate_can_go_to_a_device_or_a_pipe() {
    let folder = folder_with(&[("m.xta", MODEL)]);
    Run::within(folder.path(), &format!("{EMIT} /dev/null")).exits(0);
    let output = command(folder.path(), &format!("{EMIT} /dev/stderr")).output().unwrap();
    check(&output.stderr, Solver::Native).unwrap();
}

/// With a file size limit of 0, the first write raises SIGXFSZ, whose default is to end the process.
#[cfg(unix)]
#[test]
fn a_signal_during_the_write_leaves_no_temporary_file() {
    let folder = folder_with(&[("m.xta", MODEL)]);
    let script = format!("ulimit -c 0; ulimit -f 0; exec \"$0\" {EMIT} c.cbor");
    let mut shell = Command::new("sh");
    let output =
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_ttsb")]).current_dir(folder.path()).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("satisfied") && !output.status.success());
    assert_eq!(names(&folder), ["m.xta"]);
}

#[test]
fn a_stale_trace_is_named_and_kept() {
    let old =
        ["t-1.xtr", "t-2.xtr", "t-2-2.xtr", "t-3.xtr", "t-old.xtr", "u-1.xtr"].map(|name| (name, "old"));
    let folder = folder_with(&[&old[..], &[("m.xta", MODEL)]].concat());
    let run = Run::within(folder.path(), "prove m.xta --query 'A[] true' --query 'E<> P.b' --xtr t");
    run.exits(0).says(&["and not rewritten: t-1.xtr, t-2-2.xtr, t-3.xtr\n"]);
    assert_eq!(
        names(&folder),
        ["m.xta", "t-1.xtr", "t-2-2.xtr", "t-2.xtr", "t-3.xtr", "t-old.xtr", "u-1.xtr"]
    );
    assert_ne!(fs::read_to_string(folder.path().join("t-2.xtr")).unwrap(), "old");
}
