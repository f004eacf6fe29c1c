//! The cases of a project file.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::time::Duration;

use itertools::Itertools;
use ttsb::unstable::suggestion;
use ttsb_check::{parse_seconds, parse_size};

use super::document::{Document, Entry, Fault, Span, probably_meant};
use super::expectation::Expectation;
use super::sweep::{self, Constant, Value};
use crate::cli::error::CallError;
use crate::cli::terminal::name;
use crate::cli::{files, hints};

/// The most cases that one `[[case]]` may stand for.
const MOST_COMBINATIONS: usize = 10_000;

/// File systems take 255 bytes, and a name gets endings.
const LONGEST_NAME: usize = 200;

pub(super) struct Project {
    /// The folder that the file's paths start from. It is empty for the working directory.
    pub folder: PathBuf,
    /// The file's name in that folder.
    pub file: String,
    pub bytes: Vec<u8>,
    pub document: Document,
    pub cases: Vec<Case>,
}

/// One `[[case]]` of the file.
pub(super) struct Definition {
    pub name: String,
    name_span: Span,
    pub model: Located<String>,
    pub queries: Option<Located<String>>,
    pub with: Vec<Located<String>>,
    pub plan: Option<Located<String>>,
    pub constants: Vec<Constant>,
    pub for_all: Option<Located<String>>,
    /// The size from which a proof for every size is good enough, though smaller ones exist.
    pub for_all_from: u32,
    pub time_limit: Option<Duration>,
    pub memory_limit: Option<u64>,
    pub coverage: bool,
    /// Whether its certificate must be one that `ttsb-check-proved` covers.
    pub core: bool,
    /// Why freedom from run-time errors is not required.
    pub waiver: Option<String>,
    /// Of two that apply to a query, the later one holds.
    expected: Vec<Expected>,
}

pub(super) struct Located<T> {
    pub value: T,
    pub span: Span,
}

/// One entry of an `expect`.
pub(super) struct Expected {
    pub number: Located<usize>,
    pub result: Located<Expectation>,
    /// It applies where each of these constants has one of these values, all given by their indices.
    when: Vec<(usize, Vec<usize>)>,
}

/// A definition with one value for each of its constants.
pub(super) struct Case {
    pub name: String,
    pub definition: Rc<Definition>,
    /// For each constant, the index of its value.
    pub choice: Vec<usize>,
}

impl Project {
    pub fn read(path: &Path) -> Result<Self, CallError> {
        let path = &if path.is_dir() { path.join("ttsb.toml") } else { path.to_owned() };
        if hints::is_for_another_command(path) {
            return Err(CallError::NoProject(name(path)));
        }
        let bytes = files::read(path)?;
        let document = Document::new(name(path), &bytes)?;
        let cases = read_cases(&document).map_err(|fault| document.locate(fault))?;
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        let file = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { folder, file, bytes, document, cases })
    }

    /// The cases that have these names or come from a `[[case]]` that has, in the file's order. Without names, all.
    pub fn select(&self, names: &[String]) -> Result<Vec<&Case>, CallError> {
        let known = || self.cases.iter().flat_map(Case::names);
        if let Some(unknown) = names.iter().find(|name| !known().contains(name.as_str())) {
            return Err(CallError::NoSuchCase { name: unknown.clone(), hint: suggestion(unknown, known()) });
        }
        let is_named = |case: &&Case| names.iter().any(|name| case.names().contains(&name.as_str()));
        Ok(self.cases.iter().filter(|case| names.is_empty() || is_named(case)).collect())
    }
}

impl Case {
    fn names(&self) -> [&str; 2] {
        [&self.name, &self.definition.name]
    }

    pub fn settings(&self) -> impl Iterator<Item = (&Constant, &Value)> {
        self.definition
            .constants
            .iter()
            .zip(&self.choice)
            .map(|(constant, &at)| (constant, &constant.values[at]))
    }

    /// The entries that apply to this case, even those that a later one overrides.
    pub fn expected(&self) -> impl Iterator<Item = &Expected> {
        let applies = |(constant, values): &(usize, Vec<usize>)| values.contains(&self.choice[*constant]);
        self.definition.expected.iter().filter(move |expected| expected.when.iter().all(applies))
    }

    pub fn expectation(&self, number: usize) -> Expectation {
        let last = self.expected().filter(|expected| expected.number.value == number).last();
        last.map(|expected| expected.result.value.clone()).unwrap_or_default()
    }
}

impl Definition {
    pub fn paths(&self) -> impl Iterator<Item = &Located<String>> {
        [&self.model].into_iter().chain(&self.queries).chain(&self.with).chain(&self.plan)
    }

    fn read(table: &Entry) -> Result<Self, Fault> {
        #[rustfmt::skip]
        let [
            name, model, queries, with, plan, set, expect, except, for_all, for_all_from,
            time_limit, memory_limit, coverage, core, waiver,
        ] = table.fields("a case", [
            "name", "model", "queries", "with", "plan", "set", "expect", "except", "for-all", "for-all-from",
            "time-limit", "memory-limit", "coverage", "core", "waive-run-time-errors",
        ])?;
        let name = name.ok_or_else(|| table.fault("this case needs a `name`"))?;
        let model = model.ok_or_else(|| table.fault("this case needs a `model`"))?;
        let constants = optional(&set, sweep::read_constants)?.unwrap_or_default();
        let count = constants.iter().fold(1, |count, it| it.values.len().saturating_mul(count));
        if let Some(set) = set.filter(|_| count > MOST_COMBINATIONS) {
            return Err(set.fault(format_args!("these lists make more than {MOST_COMBINATIONS} cases")));
        }
        if let (Some(from), None) = (&for_all_from, &for_all) {
            return Err(Fault::new(&from.key_span, "`for-all-from` needs `for-all`"));
        }
        let mut expected = optional(&expect, |expect| read_expected(expect, &[]))?.unwrap_or_default();
        for exception in except.iter().flat_map(Entry::elements) {
            expected.extend(read_exception(&exception, &constants)?);
        }
        let read_one_size_flag = |flag: &Entry, why: &str| match flag.value.as_bool() {
            Some(true) if for_all.is_some() => {
                Err(flag.fault(format_args!("{why}, so it excludes `for-all`")))
            }
            truth => truth.ok_or_else(|| flag.wrong_type("true or false")),
        };
        Ok(Self {
            name: read_name(&name)?,
            name_span: name.span,
            model: read_path(&model)?,
            queries: optional(&queries, read_path)?,
            with: with.iter().flat_map(Entry::elements).map(|path| read_path(&path)).try_collect()?,
            plan: optional(&plan, read_path)?,
            for_all: optional(&for_all, |size| read_size_constant(size, &constants))?,
            for_all_from: optional(&for_all_from, |from| read_quantity(from, parse_least_size))?.unwrap_or(1),
            time_limit: optional(&time_limit, |limit| read_quantity(limit, parse_seconds))?,
            memory_limit: optional(&memory_limit, |limit| read_quantity(limit, parse_size))?,
            coverage: optional(&coverage, |flag| read_one_size_flag(flag, "coverage is of one size"))?
                .unwrap_or(false),
            core: optional(&core, |flag| read_one_size_flag(flag, "`core` proves one size"))?
                .unwrap_or(false),
            waiver: optional(&waiver, read_waiver)?,
            constants,
            expected,
        })
    }
}

fn read_cases(document: &Document) -> Result<Vec<Case>, Fault> {
    let root = document.parse()?;
    let root = Entry::root(&root);
    let [tables] = root.fields("a project file", ["case"])?;
    // Some file systems take no notice of capitals.
    let (mut cases, mut taken) = (Vec::new(), HashMap::new());
    for table in tables.iter().flat_map(Entry::elements) {
        let definition = Rc::new(Definition::read(&table)?);
        let (stem, span) = (&definition.name, &definition.name_span);
        if let Some(first) = taken.insert(stem.to_lowercase(), document.line(span)) {
            return Err(Fault::new(span, format_args!("the name `{stem}` is already used on line {first}")));
        }
        for choice in sweep::combinations(&definition.constants) {
            let name = sweep::name(stem, &definition.constants, &choice);
            if name.len() > LONGEST_NAME {
                return Err(Fault::new(span, format_args!("the name `{name}` is too long for a file")));
            }
            if name != *stem && taken.insert(name.to_lowercase(), document.line(span)).is_some() {
                return Err(Fault::new(
                    span,
                    format_args!("`{name}` differs from another name only in capitals"),
                ));
            }
            cases.push(Case { name, definition: definition.clone(), choice });
        }
    }
    if cases.is_empty() { Err(root.fault("a project file needs at least one [[case]]")) } else { Ok(cases) }
}

fn optional<T>(entry: &Option<Entry>, read: impl Fn(&Entry) -> Result<T, Fault>) -> Result<Option<T>, Fault> {
    entry.as_ref().map(read).transpose()
}

fn located<T>(value: T, span: &Span) -> Located<T> {
    Located { value, span: span.clone() }
}

fn read_name(entry: &Entry) -> Result<String, Fault> {
    let name = entry.string("a string")?;
    let is_safe = name.starts_with(|c: char| c.is_ascii_alphanumeric())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    if !is_safe {
        Err(entry
            .fault("a name starts with a letter or digit, and has only those in ASCII, `_`, `-` and `.`"))
    } else if name.eq_ignore_ascii_case("index") {
        Err(entry.fault("the name `index` is taken by the index page"))
    } else {
        Ok(name.to_owned())
    }
}

/// The path is one that a list of digests needs no escapes for.
fn read_path(entry: &Entry) -> Result<Located<String>, Fault> {
    let path = entry.string("the path of a file")?;
    if path.contains(|c: char| c == '\\' || c.is_control()) {
        return Err(entry.fault("a path may have no backslash or control character; put `/` between folders"));
    }
    Ok(located(without_leading_dots(path).to_owned(), &entry.span))
}

fn without_leading_dots(path: &str) -> &str {
    path.strip_prefix("./").map_or(path, |rest| without_leading_dots(rest.trim_start_matches('/')))
}

fn read_size_constant(entry: &Entry, constants: &[Constant]) -> Result<Located<String>, Fault> {
    let name = entry.string("the name of a constant")?;
    if constants.iter().any(|constant| constant.name == name) {
        return Err(entry.fault(format_args!("`{name}` is given to both `for-all` and `set`")));
    }
    Ok(located(name.to_owned(), &entry.span))
}

fn read_quantity<T>(entry: &Entry, parse: fn(&str) -> Result<T, &'static str>) -> Result<T, Fault> {
    parse(&entry.scalar("a number")?).map_err(|expected| entry.fault(expected))
}

fn parse_least_size(text: &str) -> Result<u32, &'static str> {
    text.parse().ok().filter(|&size| size > 0).ok_or("expected a number of processes, from 1")
}

fn read_waiver(entry: &Entry) -> Result<String, Fault> {
    match entry.string("the reason, in writing")?.trim() {
        "" => Err(entry.fault("a waiver needs its reason, in writing")),
        reason => Ok(reason.to_owned()),
    }
}

fn read_expected(table: &Entry, when: &[(usize, Vec<usize>)]) -> Result<Vec<Expected>, Fault> {
    let read = |entry: &Entry| {
        // `04` beside `4` would be a second expectation of one query.
        let number = entry.key.parse().ok().filter(|_| !entry.key.starts_with(['0', '+']));
        let number = number
            .ok_or_else(|| Fault::new(&entry.key_span, "expected the number of a query, counted from 1"))?;
        let result = located(Expectation::read(entry)?, &entry.span);
        Ok(Expected { number: located(number, &entry.key_span), result, when: when.to_vec() })
    };
    table.entries(r#"a table such as { 4 = "<= 6" }"#)?.iter().map(read).collect()
}

/// Reads a `[[case.except]]`.
fn read_exception(table: &Entry, constants: &[Constant]) -> Result<Vec<Expected>, Fault> {
    let [Some(when), Some(expect)] = table.fields("an exception", ["when", "expect"])? else {
        return Err(table.fault("an exception needs `when` and `expect`"));
    };
    let indices = |Constant { name, span, values, .. }: &Constant| {
        let Some((index, set)) = constants.iter().find_position(|set| set.name == *name) else {
            let hint = probably_meant(name, &constants.iter().map(|it| it.name.as_str()).collect_vec());
            return Err(Fault::new(span, format_args!("the case's `set` has no `{name}`{hint}")));
        };
        let position = |Value { text, span, word }: &Value| {
            let position = set.values.iter().position(|value| value.word == *word);
            position.ok_or_else(|| Fault::new(span, format_args!("the case never sets `{name}` to {text}")))
        };
        Ok((index, values.iter().map(position).try_collect()?))
    };
    let when: Vec<_> = sweep::read_constants(&when)?.iter().map(indices).try_collect()?;
    read_expected(&expect, &when)
}
