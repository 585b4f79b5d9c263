site_name: tailsure
site_description: The failure probability of an expensive simulator, from few runs, with an interval to trust
use_directory_urls: false  # so that site/index.html also opens from the disk

theme:
  name: readthedocs
  navigation_depth: 2
  highlightjs: false  # it would come from a CDN

extra_css: [style.css]

nav:
  - index.md
  - Tutorials:
      - tutorial.md
      - duplexer.md
  - How-to guides:
      - choosing.md
      - inputs.md
      - outputs.md
      - arrays.md
      - solvers.md
      - parallel.md
      - journal.md
      - answers.md
      - optimization.md
      - plots.md
      - sampling.md
      - lipschitz.md
      - benchmarking.md
      - pitfalls.md
  - Reference:
      - studies.md
      - commands.md
      - toml.md
      - reading.md
      - kriging.md
      - designs.md
      - api.md
      - architecture.md
  - Theory and evidence:
      - interval.md
      - method.md
      - criteria.md
      - notation.md
      - benchmarks.md
      - papers.md

exclude_docs: "*.py"

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [surrogate]  # tailsure offers its distributions
            heading_level: 3
            show_root_heading: true
            show_source: false
            show_bases: false
            show_signature_annotations: false
            separate_signature: true
            merge_init_into_class: true
            members_order: source
            filters: ["!^_", "!^latent$"]
            show_labels: false
            docstring_section_style: list
            docstring_options:
              warn_missing_types: false
