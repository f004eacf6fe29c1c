//! The likely mistakes that `ttsb lint` finds, beside the near misses that it must pass.

use itertools::Itertools;
use serde_json::Value;

use super::Run;

const GLOBALS: &str = "typedef int[0,2] id_t; chan c, d[3], grid[2][3]; broadcast chan b, bs[3];
    urgent broadcast chan now; id_t v, w, a[3]; id_t low; bool busy; clock x;
    void pass() { v = w; } bool mine() { return v == 1; }";

fn findings(model: &str) -> Vec<Value> {
    let json: Value = serde_json::from_str(&Run::on(model, "lint model.xta --json").exits(0).stdout).unwrap();
    let is_mistake =
        |it: &&Value| ["no sender", "no receiver", "stale guard"].iter().any(|rule| it["rule"] == *rule);
    json["findings"].as_array().unwrap().iter().filter(is_mistake).cloned().collect()
}

/// The findings for two processes, whose self-loops have these labels, separated by `|`.
fn of_pair(first: &str, second: &str) -> String {
    let edges = |labels: &str| labels.split('|').map(|labels| format!("s -> s {{ {labels} }}")).join(", ");
    let model = format!(
        "{GLOBALS} process P() {{ state s; init s; trans {}; }} process Q() {{ state s; init s; trans {}; }}
         process R() {{ state s; init s; trans s -> s {{ select i : id_t; assign w = i, low = i > 0; }}; }}
         system P, Q, R;",
        edges(first),
        edges(second)
    );
    let brief = |it: &Value| format!("{}: {}", it["severity"], it["rule"]).replace('"', "");
    findings(&model).iter().map(brief).join(", ")
}

#[test]
fn a_channel_needs_a_partner_in_another_process() {
    for (first, second, expected) in [
        ("sync c!;", "sync c?;", ""),
        ("sync c!;", "sync c!;", "warning: no receiver"),
        ("sync c?;", "", "warning: no sender"),
        ("sync c!; | sync c?;", "", "warning: no receiver"),
        ("sync c!; | sync c?;", "sync c?;", "warning: no sender"),
        ("sync c!; | sync c?;", "sync c!; | sync c?;", ""),
        ("sync d[0]!;", "sync d[1]?;", "warning: no receiver, warning: no sender"),
        ("sync d[w]!;", "sync d[2]?;", ""),
        ("sync d[low]!;", "sync d[1]?; | sync d[2]?;", "warning: no sender"),
        ("sync grid[1][low]!;", "sync grid[1][1]?;", ""),
        ("sync grid[low][0]!;", "sync grid[1][0]?; | sync grid[0][1]?;", "warning: no sender"),
        ("select i : id_t; sync d[i]?;", "sync d[1]!;", ""),
        ("select i : id_t; sync d[i]?;", "", "warning: no sender"),
        ("sync b!;", "sync bs[w]!;", "note: no receiver"),
        ("sync b?;", "", "warning: no sender"),
        ("sync b!; | sync b?;", "", "warning: no sender"),
        ("sync bs[0]!; | sync bs[1]!;", "sync bs[1]?;", ""),
        ("sync now!;", "", ""),
    ] {
        assert_eq!(of_pair(first, second), expected, "{first} with {second}");
    }
}

#[test]
fn a_guard_is_stale_if_the_sender_seems_to_pass_it_a_value() {
    for (sender, receiver, is_stale) in [
        ("sync c!; assign v = w;", "guard v == 1; sync c?;", true),
        ("sync b!; assign v = 1;", "guard v == 1 && x > 2; sync b?;", true),
        ("sync c!; assign pass();", "guard mine(); sync c?;", true),
        ("select i : id_t; sync c!; assign v = i;", "guard v == 2; sync c?;", true),
        ("sync c!; assign a[w] = 1;", "guard a[2] == 1; sync c?;", true),
        ("sync d[1]!; assign v = 1;", "sync d[v]?;", true),
        ("sync c!; assign a[low] = 1;", "guard a[2] == 1; sync c?;", false),
        ("sync c!; assign v = w;", "sync c?; assign a[0] = v;", false),
        ("sync d[0]!; assign v = w; | sync d[1]!;", "sync d[0]?; | guard v == 1; sync d[1]?;", false),
        ("sync c!; assign v = w, v++;", "guard v == 1; sync c?;", true),
        ("sync c!; assign a[0] = 1, a[1]++;", "guard a[0] == 1; sync c?;", true),
        ("sync c!; assign a[0] = a[1], a[1] = 0;", "guard a[0] == 1; sync c?;", false),
        ("sync c!; assign v == 2 ? (v = 0) : v++;", "guard v < 2; sync c?;", false),
        ("sync c!; assign v++;", "guard v < 2; sync c?;", false),
        ("guard v == 0; sync c!; assign v = w;", "guard v != 1; sync c?;", false),
        ("sync c!; assign busy = true;", "guard !busy && w > 0; sync c?;", false),
        ("sync c!; assign x = 0;", "guard x < 5; sync c?;", false),
    ] {
        let expected = if is_stale { "warning: stale guard" } else { "" };
        assert_eq!(of_pair(sender, receiver), expected, "{sender} with {receiver}");
    }
}

#[test]
fn findings_are_summed_up_over_instances_and_elements() {
    let model = "chan next[4], lost[3]; broadcast chan start; int[0,2] winner;
        process Bus() { state s; init s; trans s -> s { select i : int[0,2]; sync start!; assign winner = i; },
            s -> s { sync next[0]!; }; }
        process Node(const int[0,2] i) { state s; init s; trans s -> s { sync lost[i]?; },
            s -> s { guard winner == i; sync start?; },
            s -> s { sync next[i]?; }, s -> s { sync next[i + 1]!; }; }
        system Bus, Node;";
    let brief = |it: &Value| {
        assert_eq!(it["blocks_composition"], false);
        format!("{} {} {} {}", it["severity"], it["rule"], it["place"], it["processes"]).replace('"', "")
    };
    let expected = [
        "warning no sender model.xta:4:79 [Node(0),Node(1),Node(2)]",
        "warning stale guard model.xta:5:28 [Node(0),Node(1),Node(2)]",
        "note no receiver model.xta:6:54 [Node(2)]",
    ];
    assert_eq!(findings(model).iter().map(brief).collect_vec(), expected);
    Run::on(model, "lint model.xta").says(&["`lost[0]`, `lost[1]`, `lost[2]`", "likely mistakes: 2"]);
}
