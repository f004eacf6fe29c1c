//! `--shard`, and the lines of `docs/clusters.md`: with the real GNU parallel, and with stand-ins for ssh and Slurm.

use serde_json::json;

use crate::command_line::{Folder, Output};
use crate::draft::{Draft, network};

/// Counts to 99, with one symbolic state for each value.
fn counter(goal: &str) -> Draft {
    network("int v 0 99; process P; A -> A if (< v 99) do (= v (+ v 1))").always(goal, "A v=*")
}

/// Runs the manual's example for the checker that starts so. Programs in the folder come first.
fn run_example(folder: &Folder, start: &str) -> Output {
    let mut examples = include_str!("../../../docs/clusters.md").split("\n\n");
    let example = examples.find(|text| text.trim().starts_with(start) && text.contains("ttsb-check"));
    folder.run(&format!("export PATH=\"$PWD:$PATH\" PARALLEL_HOME=\"$PWD\"\n{}", example.unwrap()))
}

#[track_caller]
fn all_shares_pass(output: &Output) {
    let shares = (1..=8).filter(|share| output.out.contains(&format!("share {share}/8 passes")));
    assert_eq!((output.code, shares.count()), (0, 8), "{}", output.err);
}

#[test]
fn a_flaw_anywhere_fails_one_share() {
    let folder = Folder::new("shares", &counter("1"));
    let (code, report) = folder.json("ttsb-check cert.cbor --shard 2/3 --solver native");
    assert_eq!((code, &report["status"], &report["queries"]), (0, &json!("share-valid"), &json!([])));
    for flaw in [0, 1, 2, 63, 64, 95, 96, 99] {
        let folder = Folder::new("shares", &counter(&format!("(!= v {flaw})")));
        let code =
            |share| folder.run(&format!("ttsb-check cert.cbor --solver native --shard {share}/3")).code;
        assert_eq!((1..=3).map(code).sum::<i32>(), 1, "{flaw}");
    }
}

#[test]
fn the_line_for_one_machine_fails_with_any_share() {
    let run = |goal| run_example(&Folder::new("one-machine", &counter(goal)), "parallel --halt");
    all_shares_pass(&run("1"));
    assert_eq!(run("(!= v 42)").code, 1);
}

#[test]
fn the_line_for_several_hosts_leaves_every_file_as_it_was() {
    let run = |goal, home| {
        let folder = Folder::new("hosts", &counter(goal));
        folder.program("ssh", &format!("#!/bin/sh\necho $1 >>used; shift; cd {home} && exec sh -c \"$*\""));
        folder.run("mkdir far; echo other >far/cert.cbor; printf 'one\\n\\ntwo\\n' >hosts.txt");
        let files = || folder.run("cksum cert.cbor far/*").out;
        let before = files();
        let output = run_example(&folder, "parallel --jobs");
        assert_eq!(folder.run("sort -u used").out, "one\ntwo\n");
        assert_eq!((before.lines().count(), &before), (2, &files()));
        output
    };
    // The hosts' home folder is the one with the certificate, or else has another file of that name.
    for home in [".", "far"] {
        all_shares_pass(&run("1", home));
        assert_eq!(run("(!= v 42)", home).code, 1);
    }
}

#[test]
fn the_lines_for_slurm_pass_on_the_allocation_and_cope_with_the_name_of_a_cluster() {
    let folder = Folder::new("slurm", &counter("1"));
    let sbatch = r#"#!/bin/sh
        [ "$1" = --parsable ] || { cat shares; echo "$1 $2"; exit; }
        for script; do :; done
        export SLURM_CPUS_PER_TASK=2 SLURM_MEM_PER_NODE=$(cat megabytes)
        for task in 1 2 3 4 5 6 7 8; do SLURM_ARRAY_TASK_ID=$task sh -c "$script"; done >shares
        echo '42;cluster'"#;
    folder.program("sbatch", sbatch);
    folder.run("echo 4096 >megabytes");
    let output = run_example(&folder, "job=");
    all_shares_pass(&output);
    assert!(output.out.ends_with("\n--dependency=afterok:42 --kill-on-invalid-dep=yes\n"), "{}", output.out);
    folder.run("echo 1 >megabytes");
    assert_eq!(run_example(&folder, "job=").err.matches("1 MiB (--memory-limit)").count(), 8);
}
