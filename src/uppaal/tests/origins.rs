//! What is known about a network beside the network itself.

use itertools::Itertools;
use ttsb_check::format::{Expr, Network, Node};

use super::support::*;
use crate::network::{ConstantOrigin, Slot, operands};
use crate::uppaal::{Elaboration, Input, lines, written_queries};

const MODEL: &str = r#"const int N = 1 + 1; typedef int[1,N] id_t; typedef struct { bool on[2]; scalar[N] s; } pair;
const struct { bool b; int a[N]; } K = {5, {3, 4}}; const string S = "text";
bool flag; meta int hint; clock unused; int[0,3] a[2];
int get(int i) { // any
  if (a[i] > 0) a[0] /= i;
  return 6 / a[1];
}
process T(const id_t me, int kept, int changed, bool &shared) { clock x; int own; void set() { changed = get(own); }
  state s; init s; trans s -> s { assign set(); }; }
int late; A = T(2, 7, 8, flag); system A;"#;

#[test]
fn declarations_are_listed_with_their_values() {
    let origins = load(MODEL).origins;
    let shown = |list: &[ConstantOrigin]| {
        list.iter().map(|it| format!("{}{}={}", it.owner.map_or("", |_| "A."), it.name, it.value)).join(" ")
    };
    assert_eq!(shown(&origins.constants), r#"N=2 K={true, {3, 4}} S="text" A.me=2 A.kept=7 A.shared=flag"#);
    assert_eq!(shown(&origins.types), "id_t=int[1,2] pair=struct {bool on[2]; scalar[2] s}");
    let [get, set] = &origins.functions[..] else { panic!("two functions") };
    assert_eq!((get.template.as_deref(), &*get.text), (None, &*MODEL.lines().skip(3).take(4).join("\n")));
    assert_eq!((set.template.as_deref(), set.text.contains(" set(")), (Some("T"), true));
    assert_eq!(origins.variables.iter().positions(|origin| origin.is_bool).collect_vec(), [0]);
}

#[test]
fn the_layout_is_that_of_the_model_alone() {
    let with = vec![file("extra.xta", "int extra; clock more;")];
    let Elaboration { network, origins, .. } = accepted(&Input { with, ..input(MODEL, &[], &["A => A"]) });
    let mut values = origins.layout.values.iter().map(|slot| match slot {
        Slot::Variable(variable) => network.variables[*variable as usize].name.clone(),
        Slot::Fixed { name, value } => format!("{name}={value}"),
    });
    assert_eq!(values.join(" "), "flag a[0] a[1] late A.kept=7 A.changed A.own");
    assert_eq!(
        origins.layout.clocks.iter().map(|&clock| &network.clocks[clock as usize]).join(" "),
        "unused A.x"
    );
}

/// From the first node that shows as `text` out to the root.
fn stack(network: &Network, root: Expr, text: &str) -> Option<Vec<Expr>> {
    let node: &Node = &network.nodes[root as usize];
    let mut inner = match show(network, root) == text {
        true => Vec::new(),
        false => operands(node).into_iter().find_map(|operand| stack(network, operand, text))?,
    };
    inner.push(root);
    Some(inner)
}

#[test]
fn a_fault_in_a_function_has_its_statement() {
    let Elaboration { network, origins, .. } = load(MODEL);
    let update = network.processes[0].edges[0].update;
    let statement = |text| origins.statement(&network, &stack(&network, update, text).unwrap());
    for (faulting, expected) in [
        ("<a[0] a[1]>[get.i]", "the condition `a[i] > 0` of `get` (model:5:7)"),
        ("(a[0] / get.i)", "the statement `a[0] /= i` of `get` (model:5:17)"),
        ("(6 / a[1])", "the statement `return 6 / a[1]` of `get` (model:6:3)"),
        ("get.i = A.own", "the statement `changed = get(own)` of `set` (model:8:96)"),
    ] {
        assert_eq!(statement(faulting).as_deref(), Some(expected));
    }
    assert_eq!(origins.statement(&network, &[update]), None);
}

#[test]
fn queries_have_their_comments_and_places() {
    let listed = |model: &str, queries: Option<&str>| {
        let queries =
            written_queries(&file("model", model), queries.map(|text| file("q", text)).as_ref()).unwrap();
        queries
            .iter()
            .map(|it| format!("{} {} {} [{}]", it.index, it.line, it.formula, it.comment))
            .collect_vec()
    };
    let text = "// header\n\n/*\n one\n two\n*/\nE<> a // after\nE<> b\n// far\n\n// near\n// by\nE<> c\n// loose\n\nE<> d";
    for end in ["\n", "\r\n", "\r"] {
        let expected = ["0 7 E<> a [one\ntwo]", "1 8 E<> b []", "2 13 E<> c [near\nby]", "3 16 E<> d []"];
        assert_eq!(listed("", Some(&text.replace('\n', end))), expected);
    }
    let xml = "<nta><queries><query><formula/></query>\n<query><formula>E&lt;> a</formula><comment> why </comment></query></queries></nta>";
    assert_eq!(listed(xml, None), ["1 2 E<> a [why]"]);
}

#[test]
fn lines_may_end_in_any_way() {
    let text = "\u{feff}a\r\nb\rc\n\nd";
    for bytes in [text.as_bytes().to_vec(), text.encode_utf16().flat_map(u16::to_be_bytes).collect()] {
        assert_eq!(lines(&file("plan", bytes)).unwrap(), ["a", "b", "c", "", "d"]);
    }
}
