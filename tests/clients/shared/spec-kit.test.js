import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { describe, test } from "node:test";
import { missingFrom } from "../builtin.js";
import { ERAS, inspector, pathFromEnv, sandbox } from "../harness.js";

const SHARED = pathFromEnv("PROMPTS_MCP_SHARED", "the folder that holds testdata/");
const LIBRARY = join(SHARED, "testdata/libraries/spec-kit");
const COMMANDS = readdirSync(LIBRARY).map((file) => basename(file, ".md"));
const ARGUMENT = 'a <photo> album & "größe" for $1';

for (const era of ERAS) {
  describe(`spec-kit through the Inspector, ${era} era`, { concurrency: 2 }, () => {
    const inspect = (t, ...request) =>
      inspector(sandbox(t, ["--prompts", LIBRARY]), era)(...request);

    test("lists all ten commands", async (t) => {
      const { prompts } = (await inspect(t, "prompts/list")).result;
      assert.equal(COMMANDS.length, 10);
      assert.deepEqual(missingFrom(prompts, COMMANDS), []);
    });

    for (const name of COMMANDS) {
      test(`${name} has its argument filled in and nothing else changed`, async (t) => {
        const options = { "prompt-name": name, "prompt-args": `arguments=${ARGUMENT}` };
        const { text } = (await inspect(t, "prompts/get", options)).result.messages[0].content;

        const body = readFileSync(join(LIBRARY, `${name}.md`), "utf8").replace(
          /^---\n.*?\n---\n/s,
          "",
        );
        assert.ok(text.includes(ARGUMENT));
        assert.equal(text.trim(), body.replaceAll("$ARGUMENTS", () => ARGUMENT).trim());
      });
    }
  });
}
