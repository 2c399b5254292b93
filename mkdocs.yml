site_name: bnc
site_description: Find the portfolio with the least Value-at-Risk, and prove it
site_dir: build/site
use_directory_urls: false # so that the site opens from disk
strict: true

nav:
  - Home: index.md
  - Guides:
      - For an analyst: guides/analyst.md
      - In a notebook: guides/notebook.md
      - With a new cut: guides/new-cut.md
  - Topics:
      - problems.md
      - commands.md
      - reports.md
      - recommend.md
      - renewal.md
      - proofs.md
      - long-runs.md
      - methods.md
      - benchmarks.md
  - Reference:
      - reference/files.md
      - reference/event-tables.md
      - reference/terms.md
      - reference/plugins.md
      - reference/trees.md
      - reference/proof-format.md
      - reference/estimator.md
      - reference/compilation.md
      - reference/api.md
      - reference/glossary.md
  - Contributing:
      - architecture.md
      - development.md

validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # the theme's own would come from the network
  features: [navigation.sections, content.code.copy]
extra_css: [site.css]

hooks: [tools/site_hooks.py]

markdown_extensions:
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            show_labels: false
            members_order: source
            filters: ["!^_"]
            merge_init_into_class: true
            separate_signature: true
            docstring_section_style: list
            docstring_options: { returns_named_value: false, warn_missing_types: false }
