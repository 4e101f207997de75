# scripts/manual gathers the pages, and builds the site from them.
site_name: schedfolio
docs_dir: build/pages
site_dir: build/manual
strict: true
use_directory_urls: false
theme:
  name: readthedocs
  highlightjs: false # it would come from the network
validation:
  anchors: warn
  omitted_files: warn
markdown_extensions: [tables, fenced_code]
plugins:
  - mkdocstrings:
      handlers:
        python:
          paths: [., core]
          options:
            allow_inspection: false
            filters: ["!^_"]
            members_order: source
            show_if_no_docstring: true
            show_root_heading: true
            show_signature_annotations: true
            show_source: false
nav:
  - Start: README.md
  - docs/replanning.md
  - docs/tables.md
  - docs/commands.md
  - docs/model.md
  - docs/python.md
  - examples/README.md
  - docs/methods.md
  - docs/plugins.md
  - docs/plugin-reference.md
  - docs/api.md
  - docs/benchmarks.md
  - docs/limits.md
  - docs/design.md
