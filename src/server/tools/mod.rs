//! The tools: a fixed set, and one for each prompt that `--tools` selects.
//!
//! A fixed tool is declared once, as a [`FixedTool`] beside its handler. `table` lists them.

mod briefing;
mod edits;
mod library;
mod prompt;
mod table;
mod workflow;

use std::sync::{Arc, LazyLock};

use prompts_mcp_server::jsonrpc;
use prompts_mcp_server::mcp::{self, Context, JsonObject, Listing, ToolAnnotations, ToolResult};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

pub(super) use self::briefing::{BEGIN_SESSION, READ_PROMPTS, tags};
pub(super) use self::prompt::MAX_DESCRIPTION_CHARS;
pub(super) use self::table::{MAX_NAME_BYTES, ToolTable};
use super::gate::{Face, drop_bad_handle};
use super::hub::{Access, Hub, Request};
use super::{exposed, linked};
use crate::project::{self, Error};
use crate::safety::near;
use crate::schema::{Schema, Violations};

struct FixedTool {
    name: &'static str,
    title: &'static str,
    description: &'static str,
    input: LazyLock<Schema>,
    output: Option<fn() -> Value>,
    annotations: ToolAnnotations,
    access: Access,
    /// Gets arguments that meet `input`.
    run: fn(&Request<'_>, JsonObject) -> Result<ToolResult, Error>,
}

impl FixedTool {
    fn all() -> impl Iterator<Item = &'static Self> {
        workflow::TOOLS.into_iter().chain(library::TOOLS).chain(edits::TOOLS)
    }

    fn named(name: &str) -> Option<&'static Self> {
        Self::all().find(|tool| tool.name == name)
    }

    fn is_offered(&self, options: &project::Options) -> bool {
        let is_for_workflow = workflow::TOOLS.iter().any(|tool| tool.name == self.name);
        (self.annotations.read_only || !options.read_only) && (!is_for_workflow || options.sources.has_defaults)
    }

    fn entry(&self) -> mcp::Tool {
        let mut entry = mcp::Tool::new(self.name, self.input.plain());
        entry.title = Some(self.title.to_owned());
        entry.description = Some(self.description.to_owned());
        entry.output_schema = self.output.map(|schema| schema());
        entry.annotations = Some(self.annotations);
        entry
    }
}

/// Whether the arguments of a call may still hold what was meant as a session's handle.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Handle {
    Gone,
    MayBeBad,
}

pub(super) async fn list(hub: &Arc<Hub>, context: &Context, face: Face) -> Result<Listing<mcp::Tool>, jsonrpc::Error> {
    let exposed = if face == Face::Closed { Vec::new() } else { exposed::list(hub).await };
    let list = move |request: &Request<'_>| {
        let table = request.view.tools();
        Ok(if exposed.is_empty() { table.listing(face) } else { table.listing_with(face, exposed) })
    };
    hub.serve(context, Access::Memory, list).await
}

/// Runs a call that has passed the gate.
pub(super) async fn run(
    hub: &Arc<Hub>,
    context: &Context,
    name: String,
    arguments: JsonObject,
    handle: Handle,
) -> Result<ToolResult, jsonrpc::Error> {
    if let Some(server) = exposed::owner(&hub.project.options, &name) {
        return Ok(exposed::call(hub, server, name, arguments, handle).await);
    }
    let access = access(hub, &name);
    let job = move |request: &Request<'_>, (name, mut arguments): (String, JsonObject)| {
        if handle == Handle::MayBeBad {
            drop_bad_handle(&mut arguments, request.view.tools().prompt_entry(&name).as_ref());
        }
        call(request, &name, arguments)
    };
    linked::serve(hub, context, access, (name, arguments), library::subject, library::arguments, job).await
}

/// What a call of the tool `name` will touch.
fn access(hub: &Hub, name: &str) -> Access {
    if let Some(tool) = FixedTool::named(name) {
        return tool.access;
    }
    let Some(view) = hub.settled_view() else { return Access::Disk };
    let step = view.tools().prompt(name).and_then(|prompt| view.snapshot.plan.step(prompt.id.as_str()));
    if step.is_some() { Access::Disk } else { Access::Memory }
}

fn call(request: &Request<'_>, name: &str, arguments: JsonObject) -> Result<ToolResult, jsonrpc::Error> {
    let outcome = match FixedTool::named(name) {
        Some(tool) if workflow::takes_project(tool, &request.hub.options.projects) => {
            workflow::call_in_project(request, tool, arguments)
        }
        Some(tool) if tool.is_offered(&request.project().options) => {
            tool.input.accept(arguments).map_err(Error::from).and_then(|arguments| (tool.run)(request, arguments))
        }
        Some(_) => {
            let flag = if request.project().check_writable().is_err() { "--read-only" } else { "--no-defaults" };
            return Err(jsonrpc::Error::invalid_params(format!("The tool `{name}` is not offered under `{flag}`.")));
        }
        None => {
            let table = request.view.tools();
            let unknown = || format!("Unknown tool `{name:.100}`.{}", near::suggest(name, table.names()));
            prompt::call(
                request,
                table.prompt(name).ok_or_else(|| jsonrpc::Error::invalid_params(unknown()))?,
                arguments,
            )
        }
    };
    Ok(outcome.unwrap_or_else(failure))
}

pub(super) fn failure(error: Error) -> ToolResult {
    match error {
        Error::Arguments(violations) => ToolResult::error(json!(violations).to_string()),
        other => ToolResult::error(other.to_string()),
    }
}

/// Reads arguments that have met their schema into a handler's own type.
fn typed<T: DeserializeOwned>(arguments: JsonObject) -> Result<T, Error> {
    serde_json::from_value(arguments.into()).map_err(|error| Violations::one("", error.to_string()).into())
}

/// The JSON object that confirms a change. No cap refuses it, for the change has been made.
fn receipt(receipt: &impl Serialize) -> ToolResult {
    ToolResult::json(if let Value::Object(members) = json!(receipt) { members } else { JsonObject::new() })
}

/// A JSON object that was only read.
fn report(request: &Request<'_>, report: &impl Serialize) -> Result<ToolResult, Error> {
    let result = receipt(report);
    if let [mcp::Content::Text(text)] = result.content.as_slice() {
        check_size(text.len(), request.project().options.caps.payload)?;
    }
    Ok(result)
}

/// For a result that a cut would spoil.
pub(super) fn check_size(bytes: usize, cap: usize) -> Result<(), Error> {
    if bytes > cap {
        return Err(Error::Refused(format!(
            "The result has {bytes} bytes, and the cap is {cap}. Ask for less, or raise `--max-payload-bytes`."
        )));
    }
    Ok(())
}
