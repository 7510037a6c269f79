import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { PromptListChangedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { sandbox, withSdkClient } from "./harness.js";

const id = "git:commit";

async function rendered(client) {
  const { messages } = await client.getPrompt({ name: id, arguments: { arguments: "docs" } });
  return messages[0].content.text;
}

/** Makes an edit, waits to be told of it, and returns the layer that has the id now. */
async function edit(client, name, args) {
  const told = new Promise((resolve) => {
    client.setNotificationHandler(PromptListChangedNotificationSchema, resolve);
  });
  const result = await client.callTool({ name, arguments: { id, ...args } });
  assert.ok(!result.isError, result.content[0].text);
  await told;
  return result.structuredContent.active.layer;
}

test("an override hides a lower layer until it is deleted", { timeout: 60_000 }, async (t) => {
  const server = sandbox(t);
  const folder = join(server.root, ".claude/commands/git");
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, "commit.md"), "Commit $ARGUMENTS.");

  await withSdkClient(server, async (client) => {
    assert.equal(await rendered(client), "Commit docs.");
    const change = { description: "Ours", content: "Sign and commit $ARGUMENTS." };
    assert.equal(await edit(client, "update_prompt", change), "edits");
    assert.equal(await rendered(client), "Sign and commit docs.");
  });
  await withSdkClient(server, async (client) => {
    assert.equal(await rendered(client), "Sign and commit docs.");
    assert.equal(await edit(client, "delete_prompt"), "workspace");
    assert.equal(await rendered(client), "Commit docs.");
  });
});
