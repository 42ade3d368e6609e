site_name: gpusearch
strict: true
use_directory_urls: false

nav:
  - index.md
  - Using it:
      - tutorial.md
      - guide.md
      - cells.md
      - meshes.md
      - images.md
      - transport/motors.md
      - transport/real-networks.md
      - transport/tracks.md
      - transport/membranes.md
      - small-targets.md
      - solver.md
      - errors.md
      - command.md
      - long-runs.md
      - gpu.md
  - Background:
      - model.md
      - method.md
      - paper.md
      - performance.md
  - reference.md
  - formats.md
  - development.md

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections]

validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

markdown_extensions:
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options:
              warn_missing_types: false
            docstring_section_style: list
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
