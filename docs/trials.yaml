# The rows of LIMABEAM's trial that results.md shows. The recipe also has an oracle, the subband forms and close talk.
recipes:
  limabeam:
    tables:
      read-speech:
        systems: [das, gsc, limabeam-paper-cal, limabeam-paper-unsup]
        also: []
        note: ""
