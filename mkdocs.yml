site_name: lifebayes
site_description: Bayesian inference from censored life tests
use_directory_urls: false # so that the pages open from disk
strict: true
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/hooks.py]

nav:
  - Home: index.md
  - Start:
      - tutorial.md
      - getting-started.md
      - app.md
      - samples.md
      - reports.md
      - other-software.md
  - Models:
      - models.md
      - families.md
      - priors.md
      - default-prior.md
      - covariates.md
      - two-samples.md
      - causes.md
      - thresholds.md
      - populations.md
      - repairs.md
      - checks.md
  - Answers:
      - targets.md
      - intervals.md
      - predictions.md
      - decisions.md
      - forecasts.md
      - systems.md
      - gallery.md
  - Methods:
      - methods.md
      - crosscheck.md
      - pymc.md
  - Studies and plans:
      - studies.md
      - paper.md
      - planning.md
      - accelerated-plans.md
  - Reference:
      - api.md
      - notices.md
      - upgrading.md
      - reference/data.md
      - reference/models.md
      - reference/priors.md
      - reference/targets.md
      - reference/fits.md
      - reference/decisions.md
      - reference/studies.md
      - reference/plots.md
      - reference/math.md
      - reference/errors.md
  - Background:
      - papers.md
      - benchmarks.md
      - architecture.md

theme:
  name: material
  font: false # the pages fetch nothing from the web
  features: [navigation.sections, content.code.copy]
extra_css: [manual.css]

markdown_extensions:
  - tables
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
            docstring_style: numpy
            extensions: [docs/grouped_parameters.py]
            docstring_section_style: list
            filters: ["!^_"]
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            line_length: 90
