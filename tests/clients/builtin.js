// What a client should find in an empty workspace.

/** Each step with the artifact it produces, in order. */
export const STEPS = {
  discover_research: "research_summary",
  define_prd: "prd",
  design_architecture: "architecture",
  plan_tasks: "task_plan",
  implement_stub: "implementation",
  write_tests: "test_report",
  review_changes: "review_report",
  prepare_release: "release_notes",
};

export const WORKFLOW_TOOLS = [
  "suggest_next_calls",
  "advance_state",
  "reset_state",
  "export_task_list",
];

/** Those of `names` that no entry of a listing has. */
export function missingFrom(listing, names) {
  return names.filter((name) => !listing.some((entry) => entry.name === name));
}
