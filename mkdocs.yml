site_name: threebody
site_dir: build/site
use_directory_urls: false
strict: true
theme:
  name: readthedocs
  highlightjs: false
validation:
  anchors: warn
  omitted_files: warn
nav:
  - Contents: index.md
  - tutorial.md
  - Stating a problem: [problem-files.md, potentials.md, nonlocal.md]
  - Running it: [command-line.md, python.md, scans.md]
  - Calculations: [pairs.md, fitting.md, resonances.md, electromagnetic.md, scattering.md]
  - Matrix elements: [operators.md, structure.md, many-body.md]
  - Judging a result: [method.md, faddeev.md, validation.md, performance.md, conventions.md]
  - The code: [architecture.md, api.md]
markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: { warn_unknown_params: false, warn_missing_types: false }
            filters: ["!^_"]
            heading_level: 2
            inherited_members: true
            separate_signature: true
            show_root_heading: true
            show_source: false
