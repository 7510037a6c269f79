import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { BINARY, ERAS, inspector, sandbox, withSdkClient } from "./harness.js";

const EVERYTHING = join(import.meta.dirname, "node_modules/.bin/mcp-server-everything");
const TARGET = "home/everything:demo://resource/static/document/architecture.md";
const HEADING = /# Everything Server/;
const timeout = 120_000;

/** A gated project with a link. Its upstream server can run only while `script` exists. */
function linkedProject(t, expose) {
  const server = sandbox(t);
  const [config, script] = ["config.yaml", "everything"].map((name) => join(server.env.HOME, name));
  const everything = { command: [process.execPath, script, "stdio"], expose };
  const home = { root: server.root, servers: { everything } };
  writeFileSync(config, JSON.stringify({ projects: { home } }));
  symlinkSync(EVERYTHING, script);
  server.args.push("--config", config);
  const create = ["create", "design", "--link", TARGET, "--priority", "10"];
  execFileSync(BINARY, [...server.args, ...create], { env: server.env });
  return { server, script };
}

async function linkedText(client) {
  const { messages } = await client.getPrompt({ name: "design" });
  return messages[0].content.text;
}

async function status(client) {
  const found = await client.callTool({ name: "searchPrompts", arguments: { query: "design" } });
  return JSON.parse(found.content[0].text).find(({ id }) => id === "design").linkStatus;
}

test("a link goes alive, dead and alive again", { timeout }, async (t) => {
  const { server, script } = linkedProject(t, false);
  await withSdkClient(server, async (client) => {
    assert.match(await linkedText(client), HEADING);
    assert.equal(await status(client), "alive");
  });

  rmSync(script);
  await withSdkClient(server, async (client) => {
    await assert.rejects(linkedText(client), /`design` is a dead link[^/]*$/);
    assert.equal(await status(client), "dead");

    symlinkSync(EVERYTHING, script);
    while (!(await linkedText(client).catch(() => "")))
      await setTimeout(100, null, { signal: t.signal });
    assert.match(await linkedText(client), HEADING);
    assert.equal(await status(client), "alive");
  });
});

for (const era of ERAS) {
  test(`${era}: an exposed tool brings the briefing`, { timeout }, async (t) => {
    const { server } = linkedProject(t, true);
    writeFileSync(join(server.root, "prompts_data/invoices.md"), "Never round a total.");
    // The Inspector calls only tools that are listed.
    server.args.push("--gate-mode", "open");

    const call = { "tool-name": "everything__echo", "tool-arg": "message=invoices" };
    const { result } = await inspector(server, era)("tools/call", call);
    const [echo, briefing] = result.content.map(({ text }) => text);
    assert.equal(echo, "Echo: invoices");
    assert.match(briefing, /Never round a total\./);
    assert.match(briefing, HEADING);
  });
}

test("exposed tools are hidden until the gate opens", { timeout }, async (t) => {
  await withSdkClient(linkedProject(t, true).server, async (client, tools) => {
    const names = (list) => list.map(({ name }) => name);
    assert.deepEqual(names(tools), ["begin_session"]);
    const echo = () => client.callTool({ name: "everything__echo", arguments: { message: "hi" } });
    assert.match((await echo()).content[1].text, HEADING);
    assert.ok(names((await client.listTools()).tools).includes("everything__echo"));
    const { content } = await client.callTool({ name: "everything__get-tiny-image" });
    assert.equal(content.find((block) => block.type === "image").mimeType, "image/png");
    assert.deepEqual((await echo()).content, [{ type: "text", text: "Echo: hi" }]);
  });
});
