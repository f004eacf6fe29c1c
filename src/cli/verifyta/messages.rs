//! The library's messages in UPPAAL's form: `FILE:XPATH:LINE: [error] text`, with an empty path if the file is not XML.

use ttsb::{Model, Query};

/// Marks the failure of a whole call as an error, unless it is marked already. Without the mark, Gamma would take it for a
/// call that has found no counterexample.
pub fn as_failure(message: &str) -> String {
    message.strip_prefix("error: ").map_or(message.to_owned(), |text| format!("verifyta: [error] {text}"))
}

pub(super) struct Messages {
    pub model: Model,
    /// What messages call the model's file.
    pub name: String,
}

impl Messages {
    /// Rewrites each diagnostic in `text`. One that names no place gets that of the query, or else the model's name.
    pub fn rewrite(&self, text: &str, query: Option<&Query>) -> String {
        let mut lines = text.lines().enumerate().peekable();
        let mut rewritten = Vec::new();
        while let Some((index, line)) = lines.next() {
            let arrow = lines.next_if(|(_, next)| next.trim_start().starts_with("--> "));
            let arrow = arrow.map(|(_, line)| line.trim_start().trim_start_matches("--> "));
            if index > 0 && arrow.is_none() {
                rewritten.push(line.to_owned());
                continue;
            }
            let severity =
                ["warning", "note"].into_iter().find(|word| line.starts_with(&format!("{word}: ")));
            let severity = severity.unwrap_or("error");
            let message = line.strip_prefix(&format!("{severity}: ")).unwrap_or(line);
            let named = match arrow {
                Some(arrow) => self.place(arrow.split_once(", in ").map_or(arrow, |(place, _)| place)),
                // A run-time error ends with the place of its edge or location, in brackets.
                None => line.strip_suffix(')').and_then(|rest| self.place(self.last_place(rest)?)),
            };
            let place = named.or(query.map(|query| self.query_place(query))).unwrap_or(self.name.clone());
            let origin = arrow.map_or(String::new(), |arrow| format!(" (at {arrow})"));
            rewritten.push(format!("{place}: [{severity}] {message}{origin}"));
        }
        rewritten.join("\n")
    }

    pub fn query_place(&self, query: &Query) -> String {
        match query.place.rsplit_once(':') {
            Some((file, line)) => format!("{file}::{line}"),
            None => format!("{}:{}:1", self.name, query.place),
        }
    }

    /// What follows the bracket that opens a place at the end of the text. The model's name may have brackets of its own.
    fn last_place<'t>(&self, text: &'t str) -> Option<&'t str> {
        let bracket = text.rfind(&format!(" ({}:", self.name)).or(text.rfind(" ("))?;
        Some(&text[bracket + 2..])
    }

    /// UPPAAL's name for `FILE:LINE:COLUMN`.
    fn place(&self, place: &str) -> Option<String> {
        let (rest, column) = place.rsplit_once(':')?;
        let (file, line) = rest.rsplit_once(':')?;
        let (line, column) = line.parse().ok().zip(column.parse().ok())?;
        let (path, line) =
            ttsb::unstable::xpath(&self.model, file, line, column).unwrap_or((String::new(), line));
        Some(format!("{file}:{path}:{line}"))
    }
}
