from hypothesis import given, settings
from hypothesis import strategies as st
from markdown_it import MarkdownIt

from tasks.artifacts import MOST_ROWS, markdown

pieces = [
    "|",
    "`",
    "*",
    "_",
    "[a](b)",
    "![a](b)",
    "<b>",
    "</script>",
    "&amp;",
    "\\",
    "\n",
    "~~",
    "=1+2",
    "x",
    " ",
]


@settings(derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(pieces), min_size=1).map("".join).filter(str.strip))
def test_a_name_stays_one_cell_of_plain_text(name):
    tokens = (
        MarkdownIt("commonmark")
        .enable(["table", "strikethrough"])
        .parse(markdown("Title", [{"serial": name, "next": "cell"}]))
    )
    cells = [token.children for token in tokens if token.type == "inline"]
    assert {part.type for cell in cells for part in cell} == {"text"}
    texts = ["".join(part.content for part in cell) for cell in cells]
    assert texts == ["Title", "serial", "next", " ".join(name.split()), "cell"]


def test_a_long_table_counts_the_rows_that_it_leaves_out():
    assert markdown("Title", [{"n": n} for n in range(MOST_ROWS + 3)]).endswith("And 3 more.")
