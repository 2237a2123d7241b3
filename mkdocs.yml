site_name: trialaccept
site_dir: out/manual
use_directory_urls: false # so that the pages open from disk
exclude_docs: "*.py"
strict: true
validation: { anchors: warn, omitted_files: warn }
theme: { name: readthedocs, highlightjs: false }
plugins: []
extra_css: [manual.css]
nav:
  - Start: index.md
  - Walkthroughs:
      - one-trial.md
      - non-inferiority.md
      - review.md
      - corpus.md
      - plugin-tutorial.md
  - Methods:
      - methods.md
      - five-steps.md
      - margins.md
      - interim.md
      - multiplicity.md
      - posterior.md
      - priors.md
      - pooling.md
      - coverage.md
      - sensitivity.md
      - unknown-design.md
  - Reference:
      - input.md
      - questions.md
      - columns.md
      - spreadsheets.md
      - excel.md
      - arms.md
      - cochrane.md
      - clinicaltrials-gov.md
      - patients.md
      - output.md
      - notes.md
      - report.md
      - pool-plots.md
      - serve.md
      - api.md
      - hooks.md
      - performance.md
      - upgrading.md
      - architecture.md
      - glossary.md
