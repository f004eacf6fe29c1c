//! Finds the faults of a project file that show only beside its models.

use ttsb::unstable::{NoOutline, outline, suggestion};
use ttsb::{Model, Options};

use super::document::Fault;
use super::project::{Case, Expected, Located};

/// A fault of the model itself is not one of the project file: it is that case's result.
pub(super) fn validate(case: &Case, model: &Model, options: &Options) -> Result<(), Fault> {
    let definition = &case.definition;
    let outline = match outline(model, options) {
        Ok(outline) => outline,
        Err(NoOutline::FaultyModel | NoOutline::Limit) => return Ok(()),
        Err(NoOutline::Setting { name, message }) => {
            let named = case.settings().find(|(constant, _)| Some(&constant.name) == name.as_ref());
            let setting = named.or(case.settings().next());
            return Err(Fault::new(
                setting.map_or(&definition.model.span, |(_, value)| &value.span),
                message,
            ));
        }
    };
    if let Some(Located { value: name, span }) = &definition.for_all
        && !outline.integer_constants.contains(name)
    {
        let hint = suggestion(name, outline.integer_constants.iter().map(String::as_str));
        return Err(Fault::new(
            span,
            format_args!("the model has no global integer constant `{name}`{hint}"),
        ));
    }
    if let Some((plan, fault)) = definition.plan.as_ref().zip(outline.plan_fault) {
        return Err(Fault::new(&plan.span, format_args!("the plan cannot be read: {fault}")));
    }
    let (source, count) = (definition.queries.as_ref().unwrap_or(&definition.model), outline.queries.len());
    if count == 0 {
        let advice = if definition.queries.is_none() { "; name a query file with `queries`" } else { "" };
        return Err(Fault::new(&source.span, format_args!("{} has no queries{advice}", source.value)));
    }
    for Expected { number: Located { value: number, span }, result, .. } in case.expected() {
        let kind = outline.queries.get(number - 1).ok_or_else(|| {
            Fault::new(
                span,
                format_args!("there is no query {number}: the last of {} is {count}", source.value),
            )
        })?;
        if let Some(misfit) = kind.and_then(|kind| result.value.misfit(kind)) {
            return Err(Fault::new(&result.span, format_args!("query {number} {misfit}")));
        }
    }
    Ok(())
}
