import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import { BINARY, INSPECTOR, sandbox } from "./harness.js";

const run = promisify(execFile);

test("the Inspector, started in /, connects through the file that install wrote", async (t) => {
  const { root, env } = sandbox(t);
  const file = join(env.HOME, "claude_desktop_config.json");
  mkdirSync(join(root, "my prompts"));
  writeFileSync(join(root, "my prompts/tides.md"), "When is high water?\n");

  const install = ["install", "claude-desktop", "--file", file, "--prompts", "my prompts"];
  await run(BINARY, install, { cwd: root, env });

  const server = ["--config", file, "--server", "prompts"];
  const request = ["--method", "prompts/get", "--prompt-name", "tides", "--format", "json"];
  const { stdout } = await run(process.execPath, [INSPECTOR, "--cli", ...server, ...request], {
    cwd: "/",
    env,
    timeout: 60_000,
  });
  assert.match(JSON.parse(stdout).result.messages[0].content.text, /When is high water\?/);
});
