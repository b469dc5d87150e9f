"""For MkDocs: the README is the home page, and a link to a file outside docs/ becomes its path."""

import posixpath
import re
from pathlib import Path

README = Path(__file__).parents[1] / "README.md"


def on_files(files, config):
    from mkdocs.structure.files import File

    files.append(
        File.generated(
            config,
            "index.md",
            content=README.read_text().replace("](docs/", "](").replace("](CONTRIBUTING", "](../CONTRIBUTING"),
        )
    )
    return files


def on_page_markdown(markdown, page, **_):
    def shown(link):
        path = posixpath.normpath(posixpath.join("docs", posixpath.dirname(page.file.src_uri), link[2]))
        return link[0] if path.startswith("docs/") else f"`{path}`"

    return re.sub(r"\[([^\]]*)\]\((\.\./[^)]*)\)", shown, markdown)
