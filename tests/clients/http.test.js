import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { createInterface } from "node:readline";
import { describe, test } from "node:test";
import { promisify } from "node:util";
import { missingFrom, STEPS, WORKFLOW_TOOLS } from "./builtin.js";
import { BINARY, ERAS, INSPECTOR, sandbox } from "./harness.js";

const run = promisify(execFile);

/** Starts a team server until test `t` ends. The result runs the Inspector with a token of `role`. */
async function inspectorAs(t, role, era) {
  const { root, args, env } = sandbox(t);
  const created = await run(BINARY, ["token", "create", "ada", "--role", role], { env });
  const server = spawn(BINARY, ["serve", "--http", "127.0.0.1:0", ...args], { env });
  t.after(() => server.kill());
  const [line] = await once(createInterface(server.stderr), "line");
  const url = `http://${JSON.parse(line).address}/mcp`;

  return async (method, options = {}) => {
    const flags = Object.entries({
      method,
      "protocol-era": era,
      format: "json",
      header: `Authorization: Bearer ${created.stdout.trim()}`,
      ...options,
    }).flatMap(([name, value]) => [`--${name}`, value]);
    const command = [INSPECTOR, "--cli", url, ...flags];
    const { stdout } = await run(process.execPath, command, { cwd: root, env, timeout: 60_000 });
    return JSON.parse(stdout).result;
  };
}

for (const era of ERAS) {
  describe(`the Inspector over HTTP, ${era} era`, { concurrency: 2 }, () => {
    test("completes a step with an editor's token", async (t) => {
      const inspect = await inspectorAs(t, "editor", era);
      const { tools } = await inspect("tools/list");
      assert.deepEqual(missingFrom(tools, [...WORKFLOW_TOOLS, ...Object.keys(STEPS)]), []);

      const step = { id: "discover_research", artifacts: { research_summary: "docs/research.md" } };
      const options = { "tool-name": "advance_state", "tool-args-json": JSON.stringify(step) };
      const { structuredContent } = await inspect("tools/call", options);
      assert.equal(structuredContent.statePath, "default/.mcp/state.json");
      assert.deepEqual(structuredContent.next, ["define_prd"]);
    });

    test("reads, and is shown no tool that writes, with a reader's token", async (t) => {
      const inspect = await inspectorAs(t, "reader", era);
      const { tools } = await inspect("tools/list");
      assert.deepEqual(missingFrom(tools, ["renderPrompt", "advance_state"]), ["advance_state"]);

      const uri = "file:///default/.built-in/resources/prompts/define_prd.md";
      const { contents } = await inspect("resources/read", { uri });
      assert.match(contents[0].text, /Audience/);
    });
  });
}
