//! A place in an XML file as UPPAAL's messages name it.

use rustc_hash::FxHashMap;
use xmlparser::{ElementEnd, Token, Tokenizer};

use super::lexer::is_blank;

/// The elements whose step in a path has their number among their like.
const NUMBERED: [&str; 8] =
    ["template", "lsc", "location", "branchpoint", "transition", "label", "nail", "query"];

#[derive(Default)]
struct Open<'t> {
    step: String,
    /// The offset of the end of its start tag.
    content: usize,
    children: FxHashMap<&'t str, usize>,
}

/// The path of the innermost element at a line and column of the file, and which line of that element's text it is.
/// All count from 1. In malformed XML, it is the element that is open at the fault. `None` outside any element.
pub(crate) fn xpath(file: &str, line: usize, column: usize) -> Option<(String, usize)> {
    let file = file.replace("\r\n", "\n").replace('\r', "\n");
    let line_start = file.split_inclusive('\n').take(line.checked_sub(1)?).map(str::len).sum::<usize>();
    let before = file[line_start..].chars().take(column.checked_sub(1)?).map(char::len_utf8).sum::<usize>();
    let xml = file.trim_start_matches(is_blank);
    let offset = (line_start + before).checked_sub(file.len() - xml.len())?;
    let mut open = vec![Open::default()];
    for token in Tokenizer::from(xml).map_while(Result::ok) {
        match token {
            Token::ElementStart { local, span, .. } if span.start() <= offset => {
                let (name, siblings) = (local.as_str(), &mut open.last_mut()?.children);
                let number = siblings.entry(name).and_modify(|count| *count += 1).or_insert(1);
                let step =
                    if NUMBERED.contains(&name) { format!("/{name}[{number}]") } else { format!("/{name}") };
                open.push(Open { step, content: span.start(), ..Open::default() });
            }
            _ if token.span().end() > offset => break,
            Token::ElementEnd { end: ElementEnd::Open, span } => open.last_mut()?.content = span.end(),
            Token::ElementEnd { .. } => drop(open.pop()),
            _ => {}
        }
    }
    let lines = xml[open.get(1..)?.last()?.content..offset].matches('\n').count();
    Some((open.iter().map(|element| element.step.as_str()).collect(), lines + 1))
}

#[cfg(test)]
mod tests {
    use super::xpath;

    #[test]
    fn a_place_is_named_by_its_element_and_its_line_in_there() {
        let file = "\n<nta><declaration>é\rA\r\n</declaration><template/><template><name>B</name>
            <transition><source/><label/><label\n>C\nD</label></transition>E</template><system>F <</system></nta>";
        let lines = Vec::from_iter(file.replace("\r\n", "\n").split(['\n', '\r']).map(str::to_owned));
        for (mark, path, line) in [
            ("A", "/nta/declaration", 2),
            ("B", "/nta/template[2]/name", 1),
            ("<source", "/nta/template[2]/transition[1]/source", 1),
            ("C", "/nta/template[2]/transition[1]/label[2]", 1),
            ("D", "/nta/template[2]/transition[1]/label[2]", 2),
            ("E", "/nta/template[2]", 4),
            ("<</", "/nta/system", 1),
        ] {
            let (row, column) =
                (1..).zip(&lines).find_map(|(row, it)| Some((row, it.find(mark)? + 1))).unwrap();
            assert_eq!(xpath(file, row, column), Some((path.to_owned(), line)), "{mark}");
        }
        assert_eq!(xpath("int a; /* <b> */", 1, 15), None);
    }
}
