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
  - Studies:
      - studies.md
      - inputs.md
      - outputs.md
      - arrays.md
      - interval.md
      - answers.md
      - optimization.md
      - plots.md
      - pitfalls.md
  - Long runs:
      - solvers.md
      - reading.md
      - commands.md
      - toml.md
      - journal.md
      - parallel.md
  - Other methods:
      - choosing.md
      - sampling.md
      - lipschitz.md
  - The parts:
      - criteria.md
      - kriging.md
      - designs.md
      - benchmarking.md
  - Evidence:
      - benchmarks.md
      - duplexer.md
      - papers.md
  - Reference:
      - api.md
      - notation.md
      - architecture.md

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
            preload_modules: [surrogate]  # tailsure offers its laws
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
