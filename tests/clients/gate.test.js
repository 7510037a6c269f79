import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { ToolListChangedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { ERAS, inspector, sandbox, withSdkClient } from "./harness.js";

const RULES = { deploy: "Ship on Tuesdays only.", database: "Back up before migrating." };

function project(t, flags) {
  const box = sandbox(t, flags);
  mkdirSync(join(box.root, "prompts"));
  for (const [topic, rule] of Object.entries(RULES)) {
    const text = `---\ndescription: About the ${topic}\n---\n${rule}`;
    writeFileSync(join(box.root, "prompts", `${topic}-rules.md`), text);
  }
  return box;
}

const textOf = (result) => result.content.map(({ text }) => text).join("\n");
const rulesIn = (result) => Object.keys(RULES).filter((key) => textOf(result).includes(RULES[key]));
const handleOf = (result) => textOf(result).match(/\nsession: (\S+)$/)[1];
const namesOf = (tools) => tools.map(({ name }) => name);

function caller(box, era) {
  return async (name, args) => {
    const options = { "tool-name": name, "tool-args-json": JSON.stringify(args) };
    return (await inspector(box, era)("tools/call", options)).result;
  };
}

describe("the gate and the SDK, legacy era", { concurrency: 2 }, () => {
  test("begins, hears of the tools, and reads more without repeats", (t) =>
    withSdkClient(project(t, ["--gated"]), async (client, tools) => {
      assert.match(client.getInstructions(), /begin_session.*- deploy-rules: About the deploy/s);
      assert.deepEqual(namesOf(tools), ["begin_session"]);
      const changed = new Promise((resolve) => {
        client.setNotificationHandler(ToolListChangedNotificationSchema, resolve);
      });
      const ask = (name, tags) => client.callTool({ name, arguments: { tags } });
      assert.deepEqual(rulesIn(await ask("begin_session", ["deploy"])), ["deploy"]);
      await changed;
      assert.ok(namesOf((await client.listTools()).tools).includes("read_prompts"));
      assert.deepEqual(rulesIn(await ask("read_prompts", ["deploy", "database"])), ["database"]);
    }));

  for (const mode of ["hide", "open"]) {
    test(`skips begin_session and gets the briefing with the result: ${mode}`, (t) =>
      withSdkClient(
        project(t, ["--gated", "--gate-mode", mode, "--structured-prompts"]),
        async (client) => {
          const call = { name: "discover_research", arguments: { topic: "deploy" } };
          const first = await client.callTool(call);
          assert.match(first.structuredContent.text, /Topic: deploy/);
          assert.ok(first.structuredContent.briefing.includes(RULES.deploy));
          assert.deepEqual(rulesIn(await client.callTool(call)), []);
        },
      ));
  }
});

describe("the gate and the Inspector, modern era", { concurrency: 2 }, () => {
  test("begins, and reads more from another process without repeats", async (t) => {
    const call = caller(project(t, ["--gated"]), "modern");
    const first = await call("begin_session", { tags: ["deploy"] });
    assert.deepEqual(rulesIn(first), ["deploy"]);
    const more = await call("read_prompts", {
      tags: ["deploy", "database"],
      session: handleOf(first),
    });
    assert.deepEqual(rulesIn(more), ["database"]);
  });

  test("skips begin_session and gets the briefing with the result", async (t) => {
    const call = caller(project(t, ["--gated", "--structured-prompts"]), "modern");
    const first = await call("discover_research", { topic: "deploy" });
    assert.match(first.structuredContent.text, /Topic: deploy/);
    assert.ok(first.structuredContent.briefing.includes(RULES.deploy));
    const second = await call("discover_research", { topic: "deploy", session: handleOf(first) });
    assert.deepEqual(Object.keys(second.structuredContent), ["id", "text"]);
  });

  test("finds no problem in the tool schemas", async (t) => {
    const report = await inspector(project(t, ["--gated"]), "modern")("tools/list", {
      strict: true,
    });
    assert.ok(namesOf(report.result.tools).includes("begin_session"));
    assert.equal(report.schemaFindings, undefined);
  });
});

for (const era of ERAS) {
  test(`an ungated project skips it all, ${era} era`, async (t) => {
    const result = await caller(project(t), era)("discover_research", { topic: "deploy" });
    assert.match(textOf(result), /Topic: deploy/);
    assert.deepEqual(rulesIn(result), []);
  });
}
