"""Rewrite the tables of docs/validation.md: python -m tests.verification.figures FILE
[TABLE...]."""

import re
import sys
from pathlib import Path

from tests.verification import harris_figures, other_figures


def markdown(rows):
    header, *body = ["| " + " | ".join(map(str, row)) + " |" for row in rows]
    return "\n".join([header, "|---" * (header.count(" | ") + 1) + "|", *body])


def rewritten(match):
    if sys.argv[2:] and match[1] not in sys.argv[2:]:
        return match[0]
    rows = getattr(harris_figures, match[1], None) or getattr(other_figures, match[1])
    return f"<!-- {match[1]} -->\n{markdown(rows())}\n<!-- end -->"


if __name__ == "__main__":
    page = Path(sys.argv[1])
    text = re.sub(
        r"<!-- (\w+) -->\n.*?<!-- end -->", rewritten, page.read_text("utf-8"), flags=re.S
    )
    page.write_text(text, "utf-8")
