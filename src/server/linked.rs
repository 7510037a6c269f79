//! Serves a request that may need the text of a link, without making any other wait for it.

use std::ops::ControlFlow::{Break, Continue};
use std::sync::Arc;

use prompts_mcp_server::jsonrpc::Error;
use prompts_mcp_server::mcp::Context;

use super::hub::{Access, Hub, Request};
use crate::library::Prompt;
use crate::logging;

/// As [`Hub::serve`]. But if the prompt that `subject` finds is a link, the request steps out of
/// the line, and joins it again once the text is there.
pub(super) async fn serve<P: Send + 'static, T: Send + 'static>(
    hub: &Arc<Hub>,
    context: &Context,
    access: Access,
    params: P,
    subject: for<'a> fn(&'a Request<'_>, &P) -> Option<&'a Prompt>,
    handle: impl FnOnce(&Request<'_>, P) -> Result<T, Error> + Send + 'static,
) -> Result<T, Error> {
    let attempt = hub.serve(context, access, move |request| {
        let link = subject(request, &params).filter(|prompt| prompt.link_target.is_some());
        match link.and_then(|link| request.snapshot().library.get(link.id.as_str())) {
            Some(link) => Ok(Continue((Arc::clone(link), params, handle))),
            None => handle(request, params).map(Break),
        }
    });
    let (link, params, handle) = match attempt.await? {
        Break(reply) => return Ok(reply),
        Continue(postponed) => postponed,
    };
    let (fetcher, id) = (Arc::clone(hub), context.correlation_id());
    blocking::unblock(move || logging::correlated(id, || fetcher.project.fetch_links(&[&link]))).await;
    hub.serve(context, access, move |request| handle(request, params)).await
}
