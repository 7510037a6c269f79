// The official conformance suite, on the engine's reference server.
// Build that first: cargo build --example reference-server

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import {
  CreateMessageRequestSchema,
  ElicitRequestSchema,
  ListRootsRequestSchema,
} from "@modelcontextprotocol/sdk/types.js";
import { BINARY, sandbox } from "./harness.js";

const SERVER = join(dirname(BINARY), "examples/reference-server");
const SUITE = join(import.meta.dirname, "node_modules/@modelcontextprotocol/conformance");
const REQUIRED = { "2025-11-25": 30, "2026-07-28": 37 };

/** The URL of a new reference server on loopback, which is stopped when test `t` ends. */
async function listen(t) {
  const server = spawn(SERVER, ["--http", "127.0.0.1:0"], { stdio: ["ignore", "pipe", "inherit"] });
  t.after(() => server.kill());
  await once(server, "spawn");
  for await (const url of createInterface(server.stdout)) return url;
  throw new Error("the reference server ended before it listened");
}

function requiredScenarios(revision) {
  const yaml = readFileSync(join(SUITE, `requirements/${revision}.yaml`), "utf8");
  const [, section] = yaml.match(/^server:\n((?: .*\n)+)/m);
  return [...section.matchAll(/^ {2}- (\S+)/gm)].map(([, name]) => name);
}

/** The suite writes them to `server-SCENARIO-TIME/checks.json`. */
function checksOf(scenario, results) {
  const pattern = new RegExp(`^server-${scenario}-\\d{4}-`);
  const folder = readdirSync(results).find((name) => pattern.test(name));
  assert.ok(folder, `${scenario} did not run`);
  return JSON.parse(readFileSync(join(results, folder, "checks.json"), "utf8"));
}

for (const [revision, count] of Object.entries(REQUIRED)) {
  test(`passes every scenario that ${revision} requires`, { timeout: 120_000 }, async (t) => {
    const { root } = sandbox(t);
    const flags = ["--url", await listen(t), "--requirements", revision, "--output-dir", root];
    const suite = spawn(process.execPath, [join(SUITE, "dist/index.js"), "server", ...flags], {
      stdio: ["ignore", "ignore", "inherit"],
      signal: t.signal,
    });
    const [status] = await once(suite, "exit");

    const scenarios = requiredScenarios(revision);
    assert.equal(scenarios.length, count);
    for (const scenario of scenarios) {
      // Stricter than the exit status, which lets a warning or a skipped check through.
      await t.test(scenario, () => {
        const checks = checksOf(scenario, root).filter((check) => check.status !== "INFO");
        assert.notEqual(checks.length, 0);
        assert.deepEqual(
          checks.filter((check) => check.status !== "SUCCESS"),
          [],
        );
      });
    }
    assert.equal(status, 0);
  });
}

test("asks the SDK's client three things at once on stdio", async (t) => {
  const capabilities = { elicitation: {}, sampling: {}, roots: {} };
  const client = new Client({ name: "client-tests", version: "1.0.0" }, { capabilities });
  client.setRequestHandler(ElicitRequestSchema, () => ({
    action: "accept",
    content: { name: "Ada" },
  }));
  client.setRequestHandler(CreateMessageRequestSchema, () => ({
    role: "assistant",
    model: "any",
    content: { type: "text", text: "Hello" },
  }));
  client.setRequestHandler(ListRootsRequestSchema, () => ({ roots: [{ uri: "file:///app" }] }));
  t.after(() => client.close());
  await client.connect(new StdioClientTransport({ command: SERVER }));

  const { content } = await client.callTool({ name: "test_input_required_result_multiple_inputs" });
  assert.deepEqual(content, [{ type: "text", text: '{"name":"Ada"}\nHello\nfile:///app' }]);
});
