import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { describe, test } from "node:test";
import { missingFrom, STEPS, WORKFLOW_TOOLS } from "./builtin.js";
import { ERAS, inspector, sandbox } from "./harness.js";

for (const era of ERAS) {
  describe(`the Inspector, ${era} era`, { concurrency: 2 }, () => {
    for (const flags of [[], ["--structured-prompts"]]) {
      test(`finds no problem in the tool schemas ${flags}`.trim(), async (t) => {
        const report = await inspector(sandbox(t, flags), era)("tools/list", { strict: true });
        const expected = [...WORKFLOW_TOOLS, ...Object.keys(STEPS)];
        assert.deepEqual(missingFrom(report.result.tools, expected), []);
        // Warnings leave the exit status at 0, and show only here.
        assert.equal(report.schemaFindings, undefined);
      });
    }

    test("calls a step, completes it and is offered the next", async (t) => {
      const inspect = inspector(sandbox(t), era);
      const call = async (name, args) => {
        const options = { "tool-name": name, "tool-args-json": JSON.stringify(args) };
        return (await inspect("tools/call", options)).result;
      };

      const step = await call("discover_research", { topic: "tide tables" });
      assert.match(step.content[0].text, /Topic: tide tables\n.*advance_state/s);

      const artifacts = { research_summary: "docs/research.md" };
      await call("advance_state", { id: "discover_research", artifacts });
      const { suggestions } = (await call("suggest_next_calls", {})).structuredContent;
      assert.deepEqual(
        suggestions.map(({ id }) => id),
        ["define_prd"],
      );
    });

    test("lists the prompts and gets one", async (t) => {
      const inspect = inspector(sandbox(t), era);
      const { prompts } = (await inspect("prompts/list")).result;
      assert.deepEqual(missingFrom(prompts, Object.keys(STEPS)), []);

      const options = { "prompt-name": "define_prd", "prompt-args": "audience=harbour pilots" };
      const { messages } = (await inspect("prompts/get", options)).result;
      assert.equal(messages.length, 1);
      assert.match(messages[0].content.text, /Audience: harbour pilots\n- Scope: the smallest/);
    });

    test("lists the resources and reads one", async (t) => {
      const inspect = inspector(sandbox(t), era);
      const uri = "file:///prompts-mcp-server/resources/prompts/define_prd.md";
      const { resources } = (await inspect("resources/list")).result;
      assert.equal(resources.find((resource) => resource.uri === uri)?.mimeType, "text/markdown");

      const { contents } = (await inspect("resources/read", { uri })).result;
      const source = new URL("../../resources/prompts/define_prd.md", import.meta.url);
      assert.equal(contents[0].text, readFileSync(source, "utf8"));
    });
  });
}
