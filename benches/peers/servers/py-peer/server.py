"""Baseline: a folder of Markdown prompts served with fastmcp."""

import os
import sys
from pathlib import Path
from typing import Any

# fastmcp reads its settings on import: no update check, no telemetry.
os.environ.update(FASTMCP_CHECK_FOR_UPDATES="off", FASTMCP_TELEMETRY_MODE="off", FASTMCP_LOG_LEVEL="ERROR")

import yaml
from fastmcp import FastMCP
from fastmcp.prompts import Prompt, PromptArgument
from fastmcp.server.providers import Provider
from fastmcp.tools import Tool, ToolResult

SCHEMA = {"type": "object", "properties": {"arguments": {"type": "string"}}}
ARGUMENTS = [PromptArgument(name="arguments", required=False)]


def fill(body: str, arguments: dict[str, Any] | None) -> str:
    return body.replace("$ARGUMENTS", (arguments or {}).get("arguments", ""))


# Subclasses avoid the signature inspection that the decorators do for each prompt.
class FilePrompt(Prompt):
    body: str

    async def render(self, arguments: dict[str, Any] | None = None) -> str:
        return fill(self.body, arguments)


class FileTool(Tool):
    body: str

    async def run(self, arguments: dict[str, Any]) -> ToolResult:
        return ToolResult(content=fill(self.body, arguments))


class Folder(Provider):
    """Builds every component once and looks it up by name."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.prompts: dict[str, Prompt] = {}
        self.tools: dict[str, Tool] = {}
        for path in sorted(folder.glob("*.md")):
            head, body = path.read_text("utf-8").removeprefix("---\n").split("\n---\n", 1)
            description = yaml.load(head, yaml.CSafeLoader)["description"]
            common = {"name": path.stem, "description": description, "body": body}
            self.prompts[path.stem] = FilePrompt(arguments=ARGUMENTS, **common)
            self.tools[path.stem] = FileTool(parameters=SCHEMA, **common)

    async def _list_prompts(self) -> list[Prompt]:
        return list(self.prompts.values())

    async def _get_prompt(self, name: str, version: object = None) -> Prompt | None:
        return self.prompts.get(name)

    async def _list_tools(self) -> list[Tool]:
        return list(self.tools.values())

    async def _get_tool(self, name: str, version: object = None) -> Tool | None:
        return self.tools.get(name)


if __name__ == "__main__":
    FastMCP("py-peer", providers=[Folder(Path(sys.argv[1]))]).run(show_banner=False)
