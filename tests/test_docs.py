import re
import runpy
import sys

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


def test_the_readme_shows_what_its_examples_print(cavmerge):
    readme = (ROOT / "README.md").read_text()
    shown = readme.split("```text\n")[1].split("  ...")[0]
    assert shown in cavmerge.here("sim", "motorway")
    program = readme.split("```python\n")[1].split("```")[0]
    assert cavmerge.start(sys.executable, "-c", program).finish().split()[-2] == "0"
