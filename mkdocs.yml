site_name: Rotable
site_description: Replacement and workshop planning for repairable components in fleets
exclude_docs: |
  *.py
  __pycache__/

theme:
  name: material
  font: false  # Otherwise every reader's browser would fetch fonts from elsewhere.
  features: [content.code.copy, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: google
            preload_modules: [data, expectations, tasks]
            heading_level: 3
            show_root_heading: true
            show_source: false

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - index.md
  - Tutorials:
      - tutorials/first-plan.md
      - tutorials/budget.md
  - How to:
      - how-to/read-your-exports.md
      - how-to/state-a-programme.md
      - how-to/own-and-borrow.md
      - how-to/follow-the-plan.md
      - how-to/report-events.md
      - how-to/compare-contracts.md
      - how-to/size-spares.md
      - how-to/fit-failures.md
      - how-to/simulate.md
      - how-to/query-the-store.md
      - how-to/run-unattended.md
      - how-to/use-the-web-page.md
      - how-to/back-up-and-recover.md
      - how-to/contribute.md
  - Reference:
      - reference/glossary.md
      - reference/settings.md
      - reference/input.md
      - reference/columns.md
      - reference/files.md
      - reference/events.md
      - reference/commands.md
      - reference/python.md
      - reference/analyses.md
      - reference/reliability.md
      - reference/operations.md
      - reference/report.md
      - reference/budget.md
      - reference/web.md
      - reference/store.md
      - reference/store-tables.md
      - reference/benchmarks.md
  - Explanation:
      - explanation/model.md
      - explanation/replanning.md
      - explanation/solver.md
      - explanation/simulation.md
      - explanation/architecture.md
