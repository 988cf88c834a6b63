site_name: pyomo-fw
site_description: Frank-Wolfe solvers for nonconvex Pyomo models

nav:
  - Home: index.md
  - Getting started:
      - tutorial.md
      - troubleshooting.md
      - examples.md
      - coming-from-ipopt.md
      - coming-from-minlp-solvers.md
  - Guides:
      - methods.md
      - integers.md
      - disjunctions.md
      - global.md
      - results.md
      - watching.md
      - arrays.md
      - simulation.md
      - command-line.md
      - clusters.md
  - Reference:
      - api.md
      - options.md
      - claims.md
      - reformulations.md
      - limits.md
      - glossary.md
  - The project:
      - Results and papers: overview.md  # the README, by docs/site_hooks.py
      - benchmarks.md
      - reproducing.md
      - architecture.md
      - contributing.md
      - Licence: licence.md

hooks:
  - docs/site_hooks.py
watch: [README.md, contrib_examples, pyomo_fw]
exclude_docs: |
  *.py
  __pycache__/
not_in_nav: |
  /contrib_examples/

validation:  # `mkdocs build --strict` fails on any of these
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the system's, so that a page loads nothing from elsewhere
  features: [content.code.copy, navigation.footer, navigation.sections, search.highlight]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            heading_level: 3
            members_order: source
            merge_init_into_class: true
            separate_signature: true
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
