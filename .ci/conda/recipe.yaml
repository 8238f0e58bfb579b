# docs/install.md says how to build and install this.
package:
  name: thresh
  version: "0.1.0"

source:
  path: ../..

build:
  number: 0
  noarch: generic
  script: bash .ci/conda/build

requirements:
  build:
    - deno >=2.8.0,<3
  run:
    - __unix
    - deno >=2.8.0,<3

tests:
  - script:
      - thresh normalize -1 testdata/reads_1.fq.gz -2 testdata/reads_2.fq.gz -o out --method thin --correct
      - thresh verify -1 testdata/reads_1.fq.gz -2 testdata/reads_2.fq.gz --kept out --method thin --correct
    files:
      source:
        - testdata/reads_?.fq.gz

about:
  summary: Shrinks sequencing reads before assembly, without losing what the assembler needs
  license: MIT
  license_file:
    - LICENSE
    - licenses/
