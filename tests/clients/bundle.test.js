// Packs the real binary, then does what a desktop host does, with the host's own library.

import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, sep } from "node:path";
import { after, before, test } from "node:test";
import { getMcpConfigForManifest } from "@anthropic-ai/mcpb";
import { missingFrom, STEPS, WORKFLOW_TOOLS } from "./builtin.js";
import { pathFromEnv, sandbox, withSdkClient } from "./harness.js";

const BINARY = pathFromEnv("PROMPTS_MCP_BIN", "the built prompts-mcp-server");
const PACK = join(import.meta.dirname, "../../scripts/pack-bundle");
const MCPB = join(import.meta.dirname, "node_modules/.bin/mcpb");

const scratch = mkdtempSync(join(tmpdir(), "prompts mcp bundle "));
after(() => rmSync(scratch, { recursive: true }));

const mcpb = (...args) => execFileSync(process.execPath, [MCPB, ...args], { encoding: "utf8" });

function packAndUnpack(binary, platform, name) {
  const [bundle, folder] = [join(scratch, `${name}.mcpb`), join(scratch, name)];
  execFileSync(PACK, [binary, platform, bundle]);
  mcpb("unpack", bundle, folder);
  return { folder, manifest: JSON.parse(readFileSync(join(folder, "manifest.json"), "utf8")) };
}

let installed;
before(() => {
  installed = packAndUnpack(BINARY, process.platform, "installed");
});

/** Starts the unpacked server in `/`, as the host would with these settings. */
async function withBundle({ env }, userConfig, use) {
  const { command, args } = await getMcpConfigForManifest({
    manifest: installed.manifest,
    extensionPath: installed.folder,
    systemDirs: { HOME: env.HOME },
    userConfig,
    pathSeparator: sep,
  });
  return withSdkClient({ command, args, env, root: "/" }, use);
}

async function finishFirstStep(client) {
  const result = await client.callTool({
    name: "advance_state",
    arguments: { id: "discover_research", artifacts: { research_summary: "research.md" } },
  });
  assert.ok(!result.isError, JSON.stringify(result));
}

test("mcpb validates the bundle, which declares generated prompts and tools", () => {
  assert.match(mcpb("validate", join(installed.folder, "manifest.json")), /validation passes/);
  const { name, version, prompts_generated, tools_generated } = installed.manifest;
  assert.equal(execFileSync(BINARY, ["--version"], { encoding: "utf8" }), `${name} ${version}\n`);
  assert.deepEqual([prompts_generated, tools_generated], [true, true]);
});

test("the bundle for Windows holds an .exe", () => {
  const standIn = join(scratch, "stand-in");
  writeFileSync(standIn, "MZ");
  const { folder, manifest } = packAndUnpack(standIn, "win32", "windows");
  assert.match(mcpb("validate", join(folder, "manifest.json")), /validation passes/);
  assert.match(manifest.server.mcp_config.command, /\.exe$/);
  assert.equal(readFileSync(join(folder, manifest.server.entry_point), "utf8"), "MZ");
});

for (const [state, userConfig] of Object.entries({
  unset: {},
  cleared: { workspace: "", prompt_folders: [] },
  blank: { workspace: "", prompt_folders: [""] },
})) {
  test(`with ${state} settings, the workflow is served and progress is kept`, async (t) => {
    await withBundle(sandbox(t), userConfig, async (client, tools) => {
      assert.deepEqual(missingFrom(tools, [...Object.keys(STEPS), ...WORKFLOW_TOOLS]), []);
      await finishFirstStep(client);
    });
  });
}

test("the workspace and every prompt folder are used, and the first folder wins", async (t) => {
  const box = sandbox(t);
  const folders = ["first", "second"].map((name) => {
    const folder = join(box.env.HOME, `${name} folder`);
    mkdirSync(folder);
    for (const id of [name, "both"]) writeFileSync(join(folder, `${id}.md`), `From ${name}`);
    return folder;
  });
  await withBundle(box, { workspace: box.root, prompt_folders: folders }, async (client) => {
    for (const [name, source] of Object.entries({
      first: "first",
      second: "second",
      both: "first",
    })) {
      const { messages } = await client.getPrompt({ name });
      assert.match(messages[0].content.text, new RegExp(`From ${source}`));
    }
    await finishFirstStep(client);
  });
  assert.ok(existsSync(join(box.root, ".mcp/state.json")));
});

test("wrong arguments are named, and nothing is packed", () => {
  const output = join(scratch, "refused.mcpb");
  for (const [args, message] of [
    [[], /Three arguments/],
    [[join(scratch, "missing"), "linux", output], /missing is not a file/],
    [[BINARY, "amiga", output], /amiga is not a platform/],
  ]) {
    const { status, stderr } = spawnSync(PACK, args, { encoding: "utf8" });
    assert.equal(status, 2);
    assert.match(stderr, message);
  }
  assert.ok(!existsSync(output));
});
