"""The examples in the manual work."""

import re
from pathlib import Path

from milp_loop import read, solve

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    return re.findall(f"```{language}\n(.*?)```", text, re.DOTALL)


def test_the_instance_example(tmp_path):
    (tmp_path / "loop.toml").write_text(blocks("formats.md", "toml")[0])
    assert solve(read(tmp_path / "loop.toml")).status == "optimal"


def test_the_python_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(blocks("commands.md", "python")[0] + blocks("studies.md", "python")[0], names)
    assert names["result"].status == "optimal" and not names["findings"].failures


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists()
            if anchor:
                titles = re.findall("^#+ (.*)", target.read_text("utf-8").lower(), re.MULTILINE)
                assert anchor in [title.replace(" ", "-") for title in titles]
