format: jb-book
root: book/welcome
parts:
  - caption: Chapters
    chapters:
      - file: book/01-exogenous-mdps
      - file: book/02-exo-bandits
      - file: book/03-predict-then-optimize
      - file: book/04-when-exploitation-fails
      - file: book/05-lsvi-pe
      - file: book/06-storage-control
      - file: book/07-why-it-works
      - file: book/08-better-estimates
      - file: book/09-real-prices
      - file: book/10-your-own-model
      - file: book/11-large-problems
      - file: book/gallery
  - caption: Appendices
    chapters:
      - file: book/appendices/claims
      - file: book/appendices/departures
      - file: book/appendices/proofs
      - file: book/appendices/features
      - file: book/appendices/casebook
      - file: book/appendices/notation
      - file: book/appendices/glossary
      - file: book/appendices/files
      - file: book/appendices/reference
      - file: book/appendices/bibliography
      - file: book/appendices/publishing
  - caption: The course
    chapters:
      - file: book/teaching/students
      - file: book/teaching/index
      - file: book/teaching/guide
      - file: book/teaching/your-course
      - file: book/teaching/grading
