//! Fills in the origins that no node of the network carries: constants, functions, statements and the layout.

use std::sync::Arc;

use itertools::Itertools;
use ttsb_check::format::{Expr, Node};

use super::facts::MAY_FAULT;
use super::reference::Reference;
use super::state::Elaborator;
use super::types::{Sort, Type, length};
use crate::network::{ConstantOrigin, FunctionOrigin, Label, Slot, StatementOrigin, UNSHOWN_DOUBLE};
use crate::uppaal::problem::{Outcome, Span};
use crate::uppaal::syntax::ast::{Expression, Function, Labelled, Name};

impl Elaborator<'_> {
    pub(super) fn record_constant(&mut self, name: &Name, of: &Type, values: &[(i32, Span)]) {
        let value = self.initialiser_text(of, &mut values.iter().map(|value| value.0));
        self.record_value(name, value);
    }

    pub(super) fn record_value(&mut self, name: &Name, value: String) {
        let owner = self.storage.owner.as_ref().map(|owner| owner.0);
        self.origins.constants.push(ConstantOrigin { owner, name: name.text.clone(), value });
    }

    pub(super) fn record_size(&mut self, size: &Expression) {
        self.origins.size_names.extend(size.names().into_iter().map(|(name, _)| name.to_owned()));
    }

    pub(super) fn record_type(&mut self, name: &Name, of: &Type) {
        let owner = self.storage.owner.as_ref().map(|owner| owner.0);
        let value = type_text(of, "", &|end| self.end_text(end));
        self.origins.types.push(ConstantOrigin { owner, name: name.text.clone(), value });
    }

    fn initialiser_text(&self, of: &Type, values: &mut impl Iterator<Item = i32>) -> String {
        if let Some(parts) = of.components() {
            return format!(
                "{{{}}}",
                parts.iter().map(|(_, of)| self.initialiser_text(of, values)).join(", ")
            );
        }
        let value = values.next().unwrap_or_default();
        let literal = || self.strings.iter().find(|entry| *entry.1 == value).map_or("?", |entry| entry.0);
        match of {
            Type::Bool => (value != 0).to_string(),
            Type::String => literal().to_owned(),
            Type::Double => {
                values.next();
                UNSHOWN_DOUBLE.to_owned()
            }
            _ => value.to_string(),
        }
    }

    pub(super) fn record_function(&mut self, function: &Function, template: Option<&Name>) {
        if self.records.functions.insert(function.name.span) {
            self.origins.functions.push(FunctionOrigin {
                template: template.map(|name| name.text.clone()),
                text: function.text.clone(),
            });
        }
    }

    /// Notes that the node is, or is a part of, this statement or condition of the current function.
    pub(super) fn record_statement<T>(
        &mut self,
        noun: &'static str,
        syntax: &Labelled<T>,
        node: Expr,
    ) -> Expr {
        if let Some(function) = &self.site.function
            && self.nodes.facts(node).has(MAY_FAULT)
            && self.records.statement_nodes.insert((node, syntax.span))
        {
            let origin = self.records.statements.entry(syntax.span).or_insert_with(|| {
                let place = self.sources.place(syntax.span, &None);
                let label = Label { text: syntax.text.clone(), place, position: None };
                Arc::new(StatementOrigin { function: function.name().to_owned(), noun, label })
            });
            self.origins.statements.push((node, origin.clone()));
        }
        node
    }

    fn is_in_layout(&self, name: &Name) -> bool {
        let is_global = self.storage.owner.is_none();
        !self.records.system_is_complete
            && (!is_global || name.span.source == self.job.documents[0].span.source)
    }

    pub(super) fn lay_out(&mut self, name: &Name, variable: &Reference) {
        if !self.is_in_layout(name) {
            return;
        }
        for &cell in &variable.object.cells {
            match *self.nodes.get(cell) {
                Node::Clock(clock) => self.origins.layout.clocks.push(clock),
                Node::Variable(variable) => self.origins.layout.values.push(Slot::Variable(variable)),
                _ => {}
            }
        }
    }

    pub(super) fn lay_out_fixed(&mut self, name: &Name, of: &Type, values: &[(i32, Span)]) -> Outcome<()> {
        if !self.is_in_layout(name) {
            return Ok(());
        }
        let mut values = values.iter();
        self.state_path(name).each_cell(of, &mut |path, leaf| {
            if let Some(&(value, span)) = values.next().filter(|_| leaf.is_integer()) {
                let value = path.checked(value, leaf, span)?;
                self.origins.layout.values.push(Slot::Fixed { name: path.name.clone(), value });
            }
            Ok(())
        })
    }
}

/// The text that would declare `name` with this type. The name is empty or starts with a blank. `end` writes the
/// end of a range.
fn type_text(of: &Type, name: &str, end: &dyn Fn(i32) -> String) -> String {
    let base = match of {
        Type::Array { element, index_sort: Sort::Identity, .. } => {
            return type_text(element, &format!("{}[*]", if name.is_empty() { " " } else { name }), end);
        }
        Type::Array { element, indices: (min, max), .. } => {
            let size = if *min == 0 { length((*min, *max)).to_string() } else { format!("int[{min},{max}]") };
            return type_text(element, &format!("{}[{size}]", if name.is_empty() { " " } else { name }), end);
        }
        Type::Struct { fields, .. } => {
            format!(
                "struct {{{}}}",
                fields.iter().map(|(field, of)| type_text(of, &format!(" {field}"), end)).join("; ")
            )
        }
        Type::Int((min, max)) => format!("int[{min},{}]", end(*max)),
        Type::Scalar((_, max), _) => format!("scalar[{}]", end(max.saturating_add(1))),
        Type::Channel { urgent, broadcast } => {
            format!(
                "{}{}chan",
                if *urgent { "urgent " } else { "" },
                if *broadcast { "broadcast " } else { "" }
            )
        }
        Type::PlainInt => "int".to_owned(),
        Type::String => "string".to_owned(),
        Type::Bool => "bool".to_owned(),
        Type::Clock => "clock".to_owned(),
        Type::Void => "void".to_owned(),
        Type::Double => "double".to_owned(),
    };
    base + name
}
