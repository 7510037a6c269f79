//! The library as MCP prompts.

use prompts_mcp_server::jsonrpc::Error;
use prompts_mcp_server::mcp::{self, CompletionRequest, CompletionTarget, JsonObject, PromptArgument, PromptResult};
use serde_json::json;

use super::hub::Request;
use crate::library::{Prompt, RenderError, UnknownPrompt};
use crate::uri;

pub(super) fn entry(prompt: &Prompt) -> mcp::Prompt {
    let mut entry = mcp::Prompt::new(prompt.id.as_str());
    entry.title.clone_from(&prompt.title);
    entry.description = Some(prompt.description.clone());
    entry.meta.clone_from(&prompt.hints);
    entry.arguments.extend(prompt.arguments.arguments().map(|argument| {
        let mut listed = PromptArgument::new(argument.name);
        listed.description = argument.schema["description"].as_str().map(str::to_owned);
        listed.required = argument.required;
        listed
    }));
    entry
}

/// The prompt that [`get`] would render.
pub(super) fn subject<'a>(request: &'a Request<'_>, name: &str) -> Option<&'a Prompt> {
    request.snapshot().library.get(name).map(AsRef::as_ref)
}

pub(super) fn get(request: &Request<'_>, name: &str, arguments: JsonObject) -> Result<PromptResult, Error> {
    let library = &request.snapshot().library;
    let prompt = library.find(name).map_err(unknown)?;
    let rendered = request.project().render(library, prompt, arguments, 0).map_err(|error| match &error {
        RenderError::Arguments(violations) => Error::invalid_params(error.to_string()).with_data(json!(violations)),
        RenderError::Source(_) | RenderError::DeadLink(_) => Error::internal(error.to_string()),
    })?;
    let mut result = PromptResult::text(rendered.text);
    result.description = Some(prompt.description.clone());
    Ok(result)
}

pub(super) fn complete(request: &Request<'_>, completion: &CompletionRequest) -> Result<Vec<String>, Error> {
    let library = &request.snapshot().library;
    let candidates = match &completion.target {
        CompletionTarget::Prompt(name) => library.find(name).map_err(unknown)?.arguments.choices(&completion.argument),
        CompletionTarget::Resource(template) if template == uri::PROMPT_TEMPLATE => {
            let prompts = if completion.argument == "id" { library.prompts() } else { &[] };
            prompts.iter().map(|prompt| prompt.id.to_string()).collect()
        }
        _ => {
            return Err(Error::invalid_params(
                "Unknown resource template. `resources/templates/list` names those that exist.",
            ));
        }
    };
    let typed = completion.typed.to_lowercase();
    let position = |candidate: String| Some((candidate.to_lowercase().find(&typed)?, candidate));
    let mut matches: Vec<_> = candidates.into_iter().filter_map(position).collect();
    matches.sort_by_key(|&(at, _)| at > 0);
    Ok(matches.into_iter().map(|(_, candidate)| candidate).collect())
}

fn unknown(error: UnknownPrompt) -> Error {
    Error::invalid_params(error.to_string())
}
