import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { describe, test } from "node:test";
import { ERAS, inspector, pathFromEnv, sandbox } from "../harness.js";

const SHARED = pathFromEnv("PROMPTS_MCP_SHARED", "the folder that holds testdata/");
const LIBRARY = join(SHARED, "testdata/libraries/skills");
const FILE_URIS = readdirSync(LIBRARY, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile())
  .map((entry) => `skill://${relative(LIBRARY, join(entry.parentPath, entry.name))}`)
  .sort();
const FOLDER = "skill://fabric-lakehouse/references";

for (const era of ERAS) {
  describe(`skills through the Inspector, ${era} era`, { concurrency: 2 }, () => {
    const inspect = (t, ...request) =>
      inspector(sandbox(t, ["--prompts", LIBRARY]), era)(...request);

    test("verifies every file of all eight skills", async (t) => {
      const reports = await inspect(t, "skills/list", { verify: true });
      assert.deepEqual(
        reports.map((report) => report.outcome),
        Array(8).fill("verified"),
      );
      assert.deepEqual(
        reports.flatMap((report) => report.conformance),
        [],
      );
      const uris = reports.flatMap((report) => report.files.map((file) => file.uri));
      assert.deepEqual(uris.sort(), FILE_URIS);
    });

    test("verifies one skill by its URI", async (t) => {
      const uri = "skill://dotnet-timezone/SKILL.md";
      const [report] = await inspect(t, "skills/get", { uri, verify: true });
      assert.deepEqual([report.uri, report.outcome], [uri, "verified"]);
    });

    test("reads a directory", async (t) => {
      const { resources } = (await inspect(t, "resources/directory/read", { uri: FOLDER })).result;
      assert.deepEqual(
        resources.map((resource) => resource.uri),
        [`${FOLDER}/getdata.md`, `${FOLDER}/pyspark.md`],
      );
    });
  });
}
