//! Takes a call to its handler.

use std::future::pending;
use std::panic::AssertUnwindSafe;

use serde_json::json;
use smol::future::FutureExt;

use super::reply::Outcome;
use super::request::{Call, unknown_method};
use super::{Context, ExtensionResult, Server};
use crate::jsonrpc::Error;

/// A handler that panics fails its own request and no other.
pub(super) async fn dispatch(server: &impl Server, context: &Context, call: Call) -> Result<Outcome, Error> {
    let stalled = async {
        let Some(round) = &context.round else { return pending().await };
        Ok(Outcome::InputRequired(round.stalled().await))
    };
    let outcome = AssertUnwindSafe(handle(server, context, call).or(stalled)).catch_unwind().await;
    if let Some(progress) = &context.progress {
        progress.finish();
    }
    outcome.unwrap_or_else(|_| Err(Error::internal("The server failed on this request. Its log has the cause.")))
}

async fn handle(server: &impl Server, context: &Context, call: Call) -> Result<Outcome, Error> {
    let revision = context.revision;
    if let Call::Tool { name, arguments } = &call
        && let Some(rule) = context.outlet.argument_check()
        && let Some(tool) = server.list_tools(context).await?.entries().iter().find(|tool| tool.name == *name)
    {
        rule.check(&tool.input_schema, arguments)?;
    }
    Ok(match call {
        Call::Initialize => Outcome::Initialized { instructions: server.instructions(context).await },
        Call::Discover => Outcome::Discovered { instructions: server.instructions(context).await },
        Call::ListTools { cursor } => {
            Outcome::Page(server.list_tools(context).await?.page("tools", cursor.as_deref(), revision)?)
        }
        Call::ListPrompts { cursor } => {
            Outcome::Page(server.list_prompts(context).await?.page("prompts", cursor.as_deref(), revision)?)
        }
        Call::ListResources { cursor } => {
            Outcome::Page(server.list_resources(context).await?.page("resources", cursor.as_deref(), revision)?)
        }
        Call::ListResourceTemplates { cursor } => {
            let templates = server.list_resource_templates(context).await?;
            Outcome::Page(templates.page("resourceTemplates", cursor.as_deref(), revision)?)
        }
        Call::Tool { name, arguments } => Outcome::Tool(server.call_tool(context, name, arguments).await?),
        Call::Prompt { name, arguments } => Outcome::Prompt(server.get_prompt(context, name, arguments).await?),
        Call::Read { uri } => {
            let contents = server.read_resource(context, &uri).await?;
            if contents.is_empty() {
                let message = "There is no such resource. `resources/list` names those that exist.";
                return Err(Error::new(revision.resource_not_found_code(), message).with_data(json!({"uri": uri})));
            }
            Outcome::Contents(contents)
        }
        Call::Complete(request) => Outcome::Completions(server.complete(context, request).await?),
        Call::Extension { method, params, cursor } => match server.extension(context, &method, params).await? {
            Some(ExtensionResult::Object(members)) => Outcome::Extension(members),
            Some(ExtensionResult::List(key, listing)) => {
                Outcome::Page(listing.page(key, cursor.as_deref(), revision)?)
            }
            None => return Err(unknown_method(&method, revision)),
        },
    })
}
