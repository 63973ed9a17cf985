# The course's name, on the site, the decks, JupyterLite and the PDF
title: Learning without exploration
author: The exonb contributors
copyright: "2026"

only_build_toc_files: true
exclude_patterns: [".*", build, dist, exonb, tests, book/_ext]

execute:
  # The extension in book/_ext runs the notebooks, several at a time.
  execute_notebooks: "off"
  timeout: 600
  stderr_output: warn

parse:
  myst_enable_extensions: [dollarmath]

latex:
  use_jupyterbook_latex: false

sphinx:
  extra_extensions: [sphinx.ext.autodoc, sphinx-mathjax-offline]
  local_extensions:
    exobook.site: book/_ext
  config:
    language: en
    default_role: code
    numfig: false
    autodoc_member_order: bysource
    autodoc_typehints: none
    html_copy_source: false
    html_scaled_image_link: false
    html_show_copyright: false
    html_favicon: book/_ext/exobook/pages/static/icon.svg
    html_context: {default_mode: auto}
    html_theme_options:
      home_page_in_toc: true
      search_bar_text: Search this book
      navbar_persistent: []
      use_download_button: false
      use_fullscreen_button: false
      footer_content_items: [extra-footer.html]
      extra_footer: An independent implementation of the paper, under the MIT licence.
    myst_heading_anchors: 3
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    nb_render_markdown_format: myst
    nb_render_text_lexer: none
    # The sources of the problem sets. A private folder may lie outside the repository.
    exobook_problem_sets: book/teaching/problem-sets
    # Modules that run after each HTML build, as `python -m MODULE`, to add files to the site.
    exobook_after_build: [tools.course]
