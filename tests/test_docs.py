"""The examples in the README and the docs run as written, each page in one folder and in order.

A ``csv`` block is saved under the name that follows its fence. In ``sh`` blocks, the lines that start with
seatgpu run; commands that need a cluster, a long time or other programs stand in ``text`` blocks.
"""

import re
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = [
    page for page in PAGES if re.search("^(seatgpu |```python)", page.read_text("utf-8"), re.MULTILINE)
]


@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_the_examples_run(page, cli, write):
    names = {}
    for kind, name, body in re.findall(r"^```(\w+) ?(\S*)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M):
        if kind == "csv":
            write(name, body)
        elif kind == "python":
            exec(body, names)
        elif kind == "sh":
            for line in body.replace("\\\n", "").splitlines():
                if line.startswith("seatgpu "):
                    cli(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


def test_the_code_map_names_real_files():
    paths = re.findall(r"`([\w/]+\.py)`", (ROOT / "docs/code.md").read_text("utf-8"))
    assert paths
    assert [p for p in paths if not ((ROOT / p).exists() or (ROOT / "seatgpu" / p).exists())] == []
