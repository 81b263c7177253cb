site_name: cpecon
site_description: Change-point econometrics for Python
strict: true
theme:
  name: readthedocs
  highlightjs: false
extra_css: [site.css]
hooks: [tools/docs_math.py]
markdown_extensions:
  - tables
  - toc: {permalink: true}
  - pymdownx.superfences
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.arithmatex: {generic: true}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            inherited_members: true
            heading_level: 3
            filters: ["!^_"]
validation:
  omitted_files: warn
  anchors: warn
nav:
  - Start:
      - index.md
      - examples.md
      - other-tools.md
  - Data and results:
      - files.md
      - formulas.md
      - results.md
      - reports.md
      - many-series.md
      - command-line.md
  - Tests:
      - mean-change-test.md
      - variance-tests.md
      - regression-tests.md
  - Models:
      - break-regression.md
      - level-volatility.md
      - trend-break.md
      - smooth-transition.md
      - garch.md
      - change-point-garch.md
      - kernel-regression.md
      - kernel-volatility.md
  - Reference:
      - api.md
      - defaults.md
      - speed.md
      - limits.md
      - development.md
