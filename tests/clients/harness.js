// Starts the official clients on the real binary. Begin with `sandbox`, then hand it to
// `inspector` or `withSdkClient`.

import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";

export const ERAS = ["legacy", "modern"];

export const INSPECTOR = join(import.meta.dirname, "node_modules/.bin/mcp-inspector");
export const BINARY = pathFromEnv("PROMPTS_MCP_BIN", "the built prompts-mcp-server");

/** The path that a variable holds. A test fails without its input; it is never skipped. */
export function pathFromEnv(name, meaning) {
  if (!process.env[name]) throw new Error(`set ${name} to the absolute path of ${meaning}`);
  return resolve(process.env[name]);
}

/** An empty workspace and home folder, removed when test `t` ends, and the server's flags. */
export function sandbox(t, flags = []) {
  const base = realpathSync(mkdtempSync(join(tmpdir(), "prompts-mcp-")));
  t.after(() => rmSync(base, { recursive: true }));
  const [root, home] = [join(base, "workspace"), join(base, "home")];
  mkdirSync(root);
  mkdirSync(home);
  return { root, args: ["--root", root, ...flags], env: { HOME: home, PATH: process.env.PATH } };
}

/**
 * A function that runs the Inspector once, on a new server, and resolves to its JSON report.
 * `{ "tool-name": "x", strict: true }` becomes `--tool-name x --strict`. A failed run rejects.
 * With `verify`, it resolves to an array with one report for each skill.
 */
export function inspector({ root, args, env }, era) {
  return async (method, options = {}) => {
    const flags = Object.entries({
      method,
      "protocol-era": era,
      format: "json",
      ...options,
    }).flatMap(([name, value]) => (value === true ? [`--${name}`] : [`--${name}`, value]));
    const { stdout } = await promisify(execFile)(
      process.execPath,
      [INSPECTOR, "--cli", BINARY, ...args, "--", ...flags],
      { cwd: root, env, timeout: 60_000 },
    );
    return options.verify
      ? stdout
          .trim()
          .split("\n")
          .map((line) => JSON.parse(line))
      : JSON.parse(stdout);
  };
}

/** Runs `use(client, tools)` with an SDK client on a new server, then stops that server. */
export async function withSdkClient({ command = BINARY, root, args, env }, use) {
  const transport = new StdioClientTransport({
    command,
    args,
    cwd: root,
    env: { ...env, RUST_LOG: "error" },
  });
  const client = new Client({ name: "client-tests", version: "1.0.0" });
  const protocolErrors = [];
  client.onerror = (error) => protocolErrors.push(error);
  try {
    await client.connect(transport);
    // The SDK checks a result against its output schema only once it has listed the tools.
    const { tools } = await client.listTools();
    const outcome = await use(client, tools);
    if (protocolErrors.length > 0) throw new AggregateError(protocolErrors, "protocol errors");
    return outcome;
  } finally {
    await client.close();
  }
}
