"""Write the tables of docs/notes.md from the codes that varzoo declares."""

from pathlib import Path

from varzoo.notes.codes import BY_TOPIC

PAGE = Path(__file__).parents[1] / "docs" / "notes.md"
HEADING = "## The codes\n"
"""All that follows this on the page is written here."""


def page() -> str:
    """The page as it should be."""
    prose, _, _ = PAGE.read_text(encoding="utf-8").partition(HEADING)
    lines = [prose + HEADING]
    for topic, codes in BY_TOPIC.items():
        lines += [f"### {topic}", "", "| Code | Severity | Meaning |", "|---|---|---|"]
        lines += [f"| `{code}` | {k.severity} | {k.meaning} |" for code, k in codes.items()]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
