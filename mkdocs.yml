site_name: heatfield
theme: { name: readthedocs, highlightjs: false, navigation_depth: 2 }
use_directory_urls: false
hooks: [scripts/site_pages.py]
extra_css: [site.css]
validation: { anchors: warn, omitted_files: warn }
nav:
  - Home: index.md
  - Start:
      - Rate your generator: tutorial-generator.md
      - Solve your own part: tutorial-part.md
      - examples.md
      - gallery.md
  - Do one job:
      - how-to.md
      - results.md
      - running.md
      - python.md
  - Look up:
      - case-files.md
      - assemblies.md
      - joints.md
      - flow.md
      - accuracy.md
      - meshes.md
      - cad.md
      - case-reference.md
      - api.md
      - glossary.md
  - Know the method:
      - theory.md
      - generator.md
      - devices.md
      - references.md
  - See the evidence:
      - verification/verification.md
      - validation/validation.md
      - performance.md
  - Change the code:
      - architecture.md
