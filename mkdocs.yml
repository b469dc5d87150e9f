site_name: distmoea
strict: true
use_directory_urls: false
exclude_docs: hooks.py
hooks: [docs/hooks.py]
theme:
  name: readthedocs
  highlightjs: false
validation:
  omitted_files: warn
  anchors: warn
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            force_inspection: true
            show_source: false
            show_root_heading: true
            show_root_full_path: false
            merge_init_into_class: true
            filters: ["!^_"]
            docstring_options: {warnings: false}
nav:
  - Home: index.md
  - Tutorials: [tutorials/comparing.md, tutorials/designing.md]
  - Designing: [simulators.md, tables.md, problems.md, changes.md, designs.md, ask-and-tell.md]
  - Studies: [experiments.md, reports.md, results.md, plugins.md, cluster.md]
  - Algorithms:
      - choosing.md
      - algorithms/auto.md
      - algorithms/portfolio.md
      - algorithms/surrogate.md
      - algorithms/sample.md
      - algorithms/ssga.md
      - algorithms/microga2.md
      - algorithms/microga.md
      - algorithms/nsga2.md
      - algorithms/nsga3.md
      - algorithms/spea2.md
      - algorithms/moead.md
      - algorithms/smsemoa.md
      - algorithms/abyss.md
      - algorithms/paes.md
  - Measurements: [search-quality.md, league.md, reproductions.md, performance.md]
  - Reference: [api.md, glossary.md, architecture.md]
