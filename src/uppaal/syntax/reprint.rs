//! A label in the layout in which UPPAAL prints expressions. Clients cut its traces at `, ` and ` := `.

use rustc_hash::FxHashSet;

use super::lexer::{Class, Snippet, Token, tokens};
use crate::uppaal::problem::Span;

/// Words that stand before or between operands.
const OPERATOR_WORDS: [&str; 8] = ["and", "or", "xor", "not", "imply", "forall", "exists", "sum"];

/// The label with `:=` for each assignment, and with one blank after a comma and around a binary operator.
///
/// `comma` stands for each comma outside brackets, which in a guard of the old syntax is a conjunction. The names of
/// `values` are replaced by those values.
pub(crate) fn reprinted(label: &str, comma: &str, values: &[(String, i32)]) -> String {
    let snippet = Snippet::verbatim(label, Span::default());
    let tokens = tokens(&snippet);
    // A quantifier may bind a name anew. Such a name stays.
    let binds =
        |it: &&[Token]| OPERATOR_WORDS.contains(&it[0].text) && it[1].text == "(" && it[3].text == ":";
    let bound = FxHashSet::from_iter(tokens.windows(4).filter(binds).map(|it| it[2].text));
    let (mut out, mut depth) = (String::new(), 0);
    // What the previous token was, whether it ended an operand, and whether the next one follows it without a blank.
    let (mut previous, mut after_operand, mut is_tight) = ("", false, true);
    for [token, next] in tokens.array_windows() {
        let text = token.text;
        let is_postfix = match text {
            "++" | "--" | "'" | "!" => after_operand,
            "?" => next.class == Class::End,
            _ => false,
        };
        let is_prefix = !after_operand && matches!(text, "++" | "--" | "!" | "-" | "+");
        let is_attached =
            is_postfix || matches!(text, "," | ")" | "]" | "[" | ".") || (text == "(" && after_operand);
        let value = values.iter().find(|(name, _)| name == text && previous != "." && !bound.contains(text));
        let word = match (text, value) {
            (_, Some((_, value))) => &value.to_string(),
            ("=", _) => ":=",
            (",", _) if depth == 0 => comma,
            _ => text,
        };
        // `- -1` must not become `--1`.
        let would_merge = ['-', '+'].into_iter().any(|sign| word.starts_with(sign) && out.ends_with(sign));
        if would_merge || !(is_tight || is_attached) {
            out.push(' ');
        }
        out.push_str(word);
        depth += i32::from(matches!(text, "(" | "[")) - i32::from(matches!(text, ")" | "]"));
        let is_operand = token.class != Class::Symbol && !OPERATOR_WORDS.contains(&text);
        (previous, after_operand) = (text, is_operand || is_postfix || matches!(text, ")" | "]"));
        is_tight = is_prefix || matches!(text, "(" | "[" | ".");
    }
    out
}

#[cfg(test)]
mod tests {
    use super::reprinted;

    #[test]
    fn a_label_gets_uppaals_blanks_and_the_values_of_its_select() {
        let selected = [("e".to_owned(), -1)];
        for (label, expected) in [
            ("a [ i-1 ]=f( x,-2 ),b:=!c,n ++,--m", "a[i - 1] := f(x, -2), b := !c, n++, --m"),
            ("v=c?1:(a+b)*-d", "v := c ? 1 : (a + b) * -d"),
            ("go[e] !", "go[-1]!"),
            ("go ?", "go?"),
            ("s.e=-e,a[b[0]]>e", "s.e := - -1, a[b[0]] > -1"),
            ("x '==0 and not(p)", "x' == 0 and not (p)"),
            ("forall(e:id_t)a[e]", "forall (e : id_t) a[e]"),
        ] {
            assert_eq!(reprinted(label, ",", &selected), expected);
        }
        assert_eq!(reprinted("x<1,f(a,b)", " &&", &[]), "x < 1 && f(a, b)");
    }
}
