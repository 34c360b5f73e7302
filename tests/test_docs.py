import re
import runpy
import shlex
import shutil
import sys

import pytest

from cav_controller.ros import topic_table
from harness import ROOT


def test_generated_tables_are_up_to_date():
    pages = runpy.run_path(str(ROOT / "docs/update_reference.py"))["updated_pages"]()
    assert "`control.alpha`" in pages[ROOT / "docs/scenarios.md"]
    assert [path.name for path, text in pages.items() if path.read_text() != text] == []


def test_every_topic_is_documented():
    page = (ROOT / "docs/topics.md").read_text()
    topics = [one for one in vars(topic_table).values() if isinstance(one, topic_table.Topic)]
    assert topics
    assert [topic.name for topic in topics if f"{topic.name}`" not in page] == []


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_links_lead_to_files_and_headings_that_exist():
    broken = []
    for page in (*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")):
        for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_python_example_runs_safely(cavmerge):
    program = blocks("docs/extending.md", "python")[0]
    assert cavmerge.start(sys.executable, "-c", program).finish().split()[-2] == "0"


@pytest.mark.slow
def test_the_tutorial_leads_to_the_figure(cavmerge, tmp_path):
    shutil.copytree(ROOT / "examples/network", tmp_path / "examples/network")
    (tmp_path / "mine.py").write_text(*blocks("docs/tutorial.md", "python"))
    commands = [
        shlex.split(line)[1:] for line in "".join(blocks("docs/tutorial.md", "sh")).splitlines()
    ]
    first, _, mine, _, study = (cavmerge(*one).finish(patience=400) for one in commands)
    assert blocks("README.md", "text")[0].split("  ...")[0] in first
    assert re.search(r"followed [1-9].* overruled [1-9]", mine)
    assert re.search(r"mine.py:keep_clear.*\| -?[\d.]+ ± [\d.]+", study)
    named = set(re.findall(r"`(runs/.*?)`", (ROOT / "docs/tutorial.md").read_text()))
    assert "runs/study/baseline.png" in named
    assert all((tmp_path / name).stat().st_size for name in named)
